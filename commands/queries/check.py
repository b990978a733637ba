"""`check`: run the controls on the unpublished days."""

from collections.abc import Iterable, Sequence

from commands.clock import last_day_to_publish
from commands.session import AsKnown, Location, When, reading
from events.controls import Finding
from projections.controls.findings import STOPPED, stopped, told
from projections.controls.unpublished import Hold, Unpublished, named_indexes
from projections.report import Report, Rows, counted, rounded, rows_of
from projections.view import View


def findings_text(findings: Iterable[Finding]) -> str:
    blocks = []
    for each in findings:
        state = "holds" if each.holds else f"accepted at {each.accepted}" if each.accepted else "noted"
        effect = "" if each.basis_points is None else f"  {rounded(each.basis_points, 1)} bp"
        mend = f"\n  To mend: {each.mend}" if each.mend and not each.accepted else ""
        blocks.append(f"{each.id}  {each.index}  {each.control}  {state}{effect}\n  {told(each)}{mend}")
    return "\n\n".join(blocks)


class Checked(Report):
    """`ok` if every index would be published. `stops` are the days that the rules refuse to calculate."""

    position: int
    days: int
    findings: tuple[Finding, ...]
    stops: tuple[Hold, ...]

    def _table(self) -> Rows:
        return rows_of(Finding, self.findings)

    def _text(self) -> str:
        if not (self.days or self.findings or self.stops):
            return "Nothing to check: no unpublished day has closes."
        holding = sum(finding.holds for finding in self.findings)
        total = f"{counted(self.days, 'day')} checked: {counted(len(self.findings), 'finding')}, {holding} holding."
        total += " Mend what is wrong, and `accept ID... --reason WHY` what is right." if holding else ""
        stops = [f"{each.index} stops on {each.date}. {each.cause} {each.way_out}" for each in self.stops]
        doubts = (each for each in self.findings if each.control != STOPPED)
        return "\n\n".join(filter(None, [findings_text(doubts), *stops, total]))


def check_of(view: View, through: When | None = None, indexes: str | Sequence[str] = ()) -> Checked:
    """Each day is checked as if the findings before it were accepted."""
    symbols, last = named_indexes(view, indexes), last_day_to_publish(view, through)
    unpublished = Unpublished(view, dict.fromkeys(symbols, last) if last else {}, hold=False, look_past=True)
    days = [day for day in unpublished.days("checking") if day.values]
    holds = [hold for _, hold in sorted(unpublished.holds.items())]
    findings = [*(each for day in days for each in day.findings), *(each for hold in holds for each in hold.findings)]
    stops = tuple(hold for hold in holds if not hold.findings)
    findings += (stopped(each.index, each.date, each.cause, each.way_out) for each in stops)
    ok = not any(finding.holds for finding in findings)
    return Checked(position=view.family.version, days=len(days), findings=tuple(findings), stops=stops, ok=ok)


def check(
    ledger: Location, *, through: When | None = None, indexes: str | Sequence[str] = (), as_known: AsKnown = None
) -> Checked:
    """Run the controls on the unpublished days, and write nothing. The report is `ok` if nothing would hold."""
    with reading(ledger, as_known) as view:
        return check_of(view, through or None, indexes)
