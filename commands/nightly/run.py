"""`run`: the nightly job. It loads, checks, publishes and delivers, and can always be run again."""

import datetime as dt
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from commands import session
from commands.clock import is_simulated, last_day_to_publish, time_remarks
from commands.inputs.files import as_paths
from commands.inputs.read_options import ReadOptions
from commands.nightly.due import closing_time, is_ahead, last_calculated, last_closed
from commands.nightly.inbox import Arrivals, take_in
from commands.nightly.run_report import Delivered, Failure, IndexRun, Night, State, failures
from commands.operations.publish import Published, publish_on
from commands.queries.notice import MATERIAL, as_basis_points
from commands.session import Location, When, reading, writing
from ledger.errors import Problem, Refusal
from ledger.rules.trading_days import ONE_DAY
from ledger.stores.locations import is_postgres
from projections.controls.findings import NO_CLOSES
from projections.view import View

_STATES: dict[str, State] = {"findings": "held", "late": "late", "refused": "stopped"}


def _outcome(view: View, symbol: str, due: dt.date | None, published: Published, file: str | None) -> IndexRun:
    reference = view.reference
    index, last = reference.index(symbol), reference.published_through(symbol)
    values = view.family.values(last).get(symbol) if last else None
    state: State = "published"
    cause = way_out = None
    if hold := next((each for each in published.held if each.index == symbol), None):
        state, cause, way_out = _STATES[hold.kind], hold.cause, hold.way_out
    elif is_ahead(reference, symbol):
        state, cause = "stopped", f"It is published through {last}, which has not come."
        way_out = "Check this machine's clock. If that is right, `retract` the days."
    elif due and (last is None or last < due):
        if file:
            state, cause = "stopped", f"{file} was refused, and may hold facts that this index needs."
            way_out = "Do what its refusal says, or move it away if it is not needed."
        else:
            state, way_out = "late", "Run again then."
            cause = f"Trading on {due} is not over until {closing_time(reference, index, due):%H:%M} UTC."
    return IndexRun(
        index=symbol,
        state=state,
        due=due,
        published_through=last,
        level=values.levels["price"] if values else None,
        days=next((each.days for each in published.indexes if each.index == symbol), 0),
        cause=cause,
        way_out=way_out,
    )


def _publish(
    view: View, through: When | None, holds: Mapping[str, tuple[dt.date, str]]
) -> tuple[Published, list[IndexRun]]:
    """A file can come before the close, so no day is published until its trading is over."""
    reference = view.reference
    asked = last_day_to_publish(view, through) if through or is_simulated() else None
    due, reach, waits_for = dict[str, dt.date | None](), dict[str, dt.date](), dict[str, str]()
    for symbol, index in reference.indexes.items():
        closed = dt.date.max if asked and is_simulated() else last_closed(reference, index)
        due[symbol] = day = last_calculated(index, asked) if asked else closed
        reach[symbol] = min(day, closed) if day and closed else dt.date.min
        if symbol in holds and holds[symbol][0] <= reach[symbol]:
            first, waits_for[symbol] = holds[symbol]
            reach[symbol] = first - ONE_DAY if first > dt.date.min else first
    published = publish_on(view, reach, hold=True)
    return published, [_outcome(view, symbol, day, published, waits_for.get(symbol)) for symbol, day in due.items()]


class _Job:
    """A step that fails is noted, so that the report always tells what was done before it."""

    def __init__(self) -> None:
        self.arrivals = Arrivals()
        self.published: Published | None = None
        self.indexes: list[IndexRun] = []
        self.delivered: list[Delivered] = []
        self.problems: list[Failure] = []
        self.remarks: list[str] = []

    @contextmanager
    def step(self, name: str, about: str = "") -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            self.problems += failures(name, [each._replace(cause=about + each.cause) for each in refusal.problems])
        except OSError as error:
            self.problems += failures(name, [Problem(f"{about}{error}", "Check the path and the disk, and run again.")])

    def load_and_publish(
        self,
        ledger: Location,
        paths: Sequence[Location],
        vendors: Sequence[Location],
        through: When | None,
        options: ReadOptions,
        by: str | None,
    ) -> None:
        started = session.now()
        with self.step("load"):
            self.arrivals = take_in(ledger, paths, vendors, options, by)
        if self.problems:
            return
        for problems in self.arrivals.refused.values():
            self.problems += failures("load", problems)

        def work(view: View) -> tuple[Published, list[IndexRun], list[str]]:
            return *_publish(view, through, self.arrivals.holds), time_remarks(view, started)

        with self.step("publish"):
            self.published, self.indexes, remarks = writing(ledger, by, "run", work)
            self.remarks += [*self.published.remarks, *remarks]

    def deliver(self, ledger: Location, folder: Path, material: float) -> None:
        from commands.nightly.delivery import Courier, sole_writer  # It brings the outlook and the notices with it.

        with self.step("deliver"), sole_writer(folder), reading(ledger) as view:
            for symbol, index in view.reference.indexes.items():
                if is_ahead(view.reference, symbol):
                    continue
                with self.step("deliver", f"{symbol}: "):
                    for delivered in Courier(view, index, folder, material).deliver():
                        self.delivered.append(delivered)

    def report(self) -> Night:
        arrivals, published = self.arrivals, self.published
        holding = [finding for hold in published.held for finding in hold.findings] if published else []
        return Night(
            ok=not self.problems and all(each.state == "published" for each in self.indexes),
            position=published.position if published else None,
            loaded=tuple(arrivals.loaded),
            old_files=arrivals.old,
            kinds=arrivals.kinds,
            indexes=tuple(self.indexes),
            findings=(
                *(each for each in holding if each.control != NO_CLOSES),
                *(published.findings if published else ()),
            ),
            delivered=tuple(self.delivered),
            problems=tuple(self.problems),
            remarks=(*arrivals.remarks, *self.remarks),
        )


def run(
    ledger: Location,
    paths: Location | Sequence[Location] = (),
    *,
    through: When | None = None,
    compare: Location | Sequence[Location] = (),
    deliver: Location | None = None,
    material: float = MATERIAL,
    options: ReadOptions | None = None,
    operator: str | None = None,
    dry_run: bool = False,
) -> Night:
    """Load the new files, publish each index as far as is due and no finding holds it, and deliver its files.

    `compare` names folders of second vendors' closes and rates, each called after its vendor.

    It raises no refusal: the report has the `problems`, and is then not `ok`. A dry run rehearses on a copy of the
    ledger, and delivers nothing.
    """
    job = _Job()
    with job.step("load"), session.one_job(), ExitStack() as stack:
        material, paths, vendors = as_basis_points(material), as_paths(paths), as_paths(compare)
        _check_places([*paths, *vendors], deliver)
        _check_vendors(paths, vendors)
        if dry_run:
            from commands.operations.follow import scratch_copy  # It brings all the code for trades with it.

            ledger = stack.enter_context(scratch_copy(ledger))
        job.load_and_publish(ledger, paths, vendors, through, options or ReadOptions(), operator)
        if job.published and deliver is not None and not dry_run:
            job.deliver(ledger, Path(deliver), material)
    return job.report()


def _lies_in(place: Location, folder: Location) -> bool:
    return Path(os.path.realpath(place)).is_relative_to(os.path.realpath(folder))


def _check_vendors(paths: Sequence[Location], vendors: Sequence[Location]) -> None:
    for vendor in vendors:
        if not str(vendor) or os.path.isfile(vendor):
            raise Refusal(f"--compare {vendor} names no folder", "Give a folder that is called after the vendor.")
        for path in paths:
            if _lies_in(vendor, path) or _lies_in(path, vendor):
                cause = f"{vendor} and {path} overlap, so a file would be both our own and a second vendor's"
                raise Refusal(cause, "Give --compare a folder beside the input folder.")


def _check_places(paths: Sequence[Location], deliveries: Location | None) -> None:
    if any(is_postgres(place) for place in (*paths, deliveries) if place):
        # The report would show the URL, password and all.
        raise Refusal("A database URL is no file or folder", "Give the ledger with --ledger, before the command.")
    if deliveries is None:
        return
    if not str(deliveries):
        raise Refusal("--deliver names no folder", "Give one, or leave the option out.")
    for path in paths:
        if os.path.isdir(path) and _lies_in(deliveries, path):
            cause = f"The deliveries would lie in the input folder {path}, and be read as input"
            raise Refusal(cause, "Give --deliver a folder outside it.")
