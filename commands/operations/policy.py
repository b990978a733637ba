"""`policy`: the rules that a ledger sets for its operators."""

from commands.authority import Proposed
from commands.session import Location, proposing, require_reason
from events.corrections import ChangeProposed, PolicySet, ProposalRejected
from ledger.errors import Refusal
from ledger.family import IndexFamily
from ledger.four_eyes import proposed_events
from ledger.governance import policy_of, waiting_proposals
from ledger.procedure import Authority
from projections.report import Done
from projections.view import View

_STATES = {
    "four_eyes": ("Four eyes are required.", "Four eyes are not required."),
    "wide_four_eyes": (
        "They cover every judgement too, such as an acceptance, a discretionary action or an amendment.",
        "Wide four eyes are not required.",
    ),
    "hold": ("`publish` holds an index at a finding.", "`publish` does not hold at a finding."),
    "signed": ("Every write must be signed.", "Writes need no signature."),
    "keep_files": ("Input files are kept.", "Input files are not kept."),
}


def _reject_contrary(family: IndexFamily, wanted: dict[str, bool], reason: str) -> list[str]:
    """Stating a setting ends each proposal to change it the other way."""
    remarks = []
    for proposal in waiting_proposals(family):
        events = proposed_events(proposal.event) if isinstance(proposal.event, ChangeProposed) else []
        settings = [pair for event in events if isinstance(event, PolicySet) for pair in event.settings.items()]
        if any(wanted.get(name, value) != value for name, value in settings):
            family.record(ProposalRejected(proposal=proposal.position, reason=reason))
            remarks.append(f"Proposal {proposal.position} asked for the opposite, and is rejected.")
    return remarks


def policy(
    ledger: Location,
    *,
    four_eyes: bool | None = None,
    wide_four_eyes: bool | None = None,
    hold: bool | None = None,
    signed: bool | None = None,
    keep_files: bool | None = None,
    reason: str,
    operator: str | None = None,
    dry_run: bool = False,
) -> Done:
    """Change the settings that are given. Under four eyes, lifting one takes two operators, who each run this."""
    if wide_four_eyes and four_eyes is False:
        raise Refusal("Four eyes cannot be both lifted and widened", "Give one of the two.")
    given = (wide_four_eyes or four_eyes, wide_four_eyes, hold, signed, keep_files)
    wanted = {name: bool(value) for name, value in zip(_STATES, given, strict=True) if value is not None}
    if not wanted:
        raise Refusal("There is nothing to set", "Give a setting, such as --four-eyes or --no-four-eyes.")

    def work(view: View) -> Done:
        family, before = view.family, Authority.of(view.family)
        changed = {name: value for name, value in wanted.items() if getattr(before.policy, name) != value}
        if before.asked and four_eyes:
            changed["four_eyes"] = True
        remarks = [] if changed else _reject_contrary(family, wanted, require_reason(reason))
        if changed:
            family.record(PolicySet(**changed, reason=require_reason(reason)))
        message = " ".join(_STATES[name][not getattr(policy_of(family), name)] for name in wanted)
        return Done(position=family.version, message=message, remarks=tuple(remarks))

    done = proposing(ledger, operator, "policy", work, dry_run=dry_run)
    if isinstance(done, Proposed) and four_eyes is False:
        stays = "Four eyes are required until another operator lifts them too."
        return done.model_copy(update={"message": f"{stays} {done.message}"})
    return done
