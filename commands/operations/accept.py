"""`accept`: let findings through, with a reason."""

import datetime as dt
from collections.abc import Sequence

from commands.authority import Proposed
from commands.queries.check import check_of, findings_text
from commands.session import Location, When, as_period, proposing, require_reason
from events.controls import Finding, FindingsAccepted
from ledger.errors import Refusal
from projections.controls.findings import NAMES, NO_CLOSES, PROPOSAL, STOPPED, acceptances, told
from projections.report import Report, Rows, counted, rows_of, some
from projections.view import View


class Accepted(Report):
    position: int
    findings: tuple[Finding, ...]

    def _table(self) -> Rows:
        return rows_of(Finding, self.findings)

    def _text(self) -> str:
        if not self.findings:
            return "Nothing to accept: no such finding holds an index."
        shown = (each.model_copy(update={"holds": False, "accepted": self.position}) for each in self.findings)
        return f"{findings_text(shown)}\n\nAccepted {counted(len(self.findings), 'finding')}."


def _by_id(view: View, found: list[Finding], ids: Sequence[str]) -> list[Finding]:
    wanted = {each.strip().lower() for each in ids}
    if unknown := sorted(wanted - {finding.id for finding in found} - acceptances(view.family).keys()):
        way_out = "An id changes with the facts that it is about. `check` lists the findings as they are now."
        raise Refusal(f"No unpublished day has the finding {some(unknown)}", way_out)
    if stop := next((each for each in found if each.id in wanted and each.control == STOPPED), None):
        raise Refusal(f"The finding {stop.id} cannot be accepted, as the day cannot be calculated", told(stop))
    return [finding for finding in found if finding.id in wanted]


def accept(
    ledger: Location,
    ids: str | Sequence[str] = (),
    *,
    reason: str,
    first: When | None = None,
    last: When | None = None,
    controls: str | Sequence[str] = (),
    indexes: str | Sequence[str] = (),
    security: str | None = None,
    operator: str | None = None,
    dry_run: bool = False,
) -> Accepted | Proposed:
    """Accept the findings that hold now, by id or by period, control, index and security. Later ones still hold."""
    ids, controls = ([each] if isinstance(each, str) else each for each in (ids, controls))
    reason, (start, end) = require_reason(reason), as_period(first, last)
    if not (ids or start or end or controls or security):
        raise Refusal("No finding is named", "Give ids from `check`, or --from, --to, --control or --security.")
    if unknown := sorted(set(controls) - set(NAMES)):
        raise Refusal(f"There is no control {some(unknown)}", f"The controls are: {', '.join(NAMES)}.")

    def work(view: View) -> Accepted:
        # A day with no closes and a correction that waits are more than doubts, so a period alone passes neither.
        kinds = set(controls or NAMES) - (set() if ids or controls else {NO_CLOSES, PROPOSAL})
        found = list(check_of(view, None, indexes).findings)
        chosen = tuple(
            finding
            for finding in (_by_id(view, found, ids) if ids else found)
            if finding.holds
            and finding.control in kinds
            and (start or dt.date.min) <= finding.date <= (end or dt.date.max)
            and security in (None, finding.security)
        )
        if chosen:
            view.family.record(FindingsAccepted(reason=reason, findings=chosen))
        return Accepted(position=view.family.version, findings=chosen)

    return proposing(ledger, operator, "accept", work, dry_run=dry_run)
