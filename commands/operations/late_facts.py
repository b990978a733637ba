"""Facts that come after their days were published, and may be recorded only if they move nothing."""

from events.recordings import FactsRecorded, unpack_lines
from ledger.errors import Problem, Refusal
from projections.report import counted
from projections.view import View

_SUSPECTS_SHOWN = 5


def _too_late(view: View, cause: str) -> Refusal:
    last, problems = view.reference.last_published, []
    events = [recorded.event for recorded in view.family.staged if isinstance(recorded.event, FactsRecorded)]
    suspects = sorted((event for event in events if last and event.reach <= last), key=lambda event: event.date)
    for event in suspects[:_SUSPECTS_SHOWN]:
        late = f"{event.fact.kind} for {event.date} come after the days through {last} were published"
        problems.append(Problem(late, "", event.source.file, unpack_lines(event.lines)[0] or None))
    way_out = "Record late facts with `correct` and a --reason; its --dry-run shows the impact."
    return Refusal([*problems, Problem(cause, way_out)])


def keep_published(view: View) -> list[str]:
    """Refuse the staged facts if they would change what is published. Decisions not yet in force are redone."""
    family, last = view.family, view.reference.last_published
    if last is None or family.catalog.reach(family.saved_version) > last:
        return []
    from events.publications import LevelsPublished
    from projections.recheck import recheck

    impact = recheck(view, None)
    if day := impact.first_moved:
        raise _too_late(view, f"This would move published values of {', '.join(impact.values[day])} from {day}")
    if changes := impact.in_force:
        what = f"{changes[0].index}'s {changes[0].step} of {changes[0].date}"
        raise _too_late(view, f"This would change {what}, which is in force: {changes[0].difference}")
    for event in impact.decision_events:
        family.record(event)
    for day, pairs in impact.values.items():
        values = {symbol: new for symbol, (_, new) in pairs.items() if new}
        family.record(LevelsPublished(date=day, calculation=view.era(day).calculation, values=values))
    view.checkpoints = impact.checkpoints
    remarks = [
        f"{each.index}'s {each.step} for {each.effective} is redone: {each.difference}." for each in impact.decisions
    ]
    if impact.values:
        remarks.append(f"Published days gain their expiration values ({counted(len(impact.values), 'day')}).")
    return remarks
