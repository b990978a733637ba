"""`policy`: the rules that a ledger sets for its operators."""

from commands.session import Location, require_reason, writing
from events.corrections import PolicySet
from ledger.governance import is_same_operator, requires_four_eyes
from projections.report import Done
from projections.view import View


def policy(
    ledger: Location,
    *,
    four_eyes: bool | None = None,
    hold: bool | None = None,
    signed: bool | None = None,
    keep_files: bool | None = None,
    reason: str,
    operator: str | None = None,
    dry_run: bool = False,
) -> Done:
    """Require four eyes on corrections, or lift that. Lifting takes two operators, who each run this."""

    def work(view: View) -> Done:
        family, settings = view.family, view.family.events(PolicySet)
        assert family.stamp is not None
        if (hold, signed, keep_files) != (None, None, None):
            family.record(PolicySet(hold=hold, signed=signed, keep_files=keep_files, reason=require_reason(reason)))
        if four_eyes is None:
            return Done(position=family.version, message="The policy is set.")
        asked_by = settings[-1].stamp.operator if settings and settings[-1].event.awaits_second else None
        awaits = not four_eyes and (asked_by is None or is_same_operator(asked_by, family.stamp.operator))
        if four_eyes != requires_four_eyes(family) or asked_by:
            family.record(PolicySet(four_eyes=four_eyes, reason=require_reason(reason), awaits_second=awaits))
        message = "Four eyes are required" if requires_four_eyes(family) else "Four eyes are not required"
        until = " until another operator lifts them too" if requires_four_eyes(family) and not four_eyes else ""
        return Done(position=family.version, message=f"{message}{until}.")

    return writing(ledger, operator, "policy", work, dry_run=dry_run)
