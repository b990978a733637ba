"""`define`: add an index to a ledger."""

import datetime as dt
import hashlib
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from commands.inputs.calendars import cover, require_exchange
from commands.inputs.definitions import line_of, read_definition, read_toml, toml_input
from commands.inputs.staging.checks import require_sound_definitions
from commands.session import Location, When, as_day, writing
from events.base import Source
from events.methodology import Definition, IndexDefined
from ledger.definitions import built_in
from ledger.errors import Problem, Refusal
from ledger.rules.capping import issuers_needed, percent
from ledger.stores.locations import exists
from projections.report import Report, counted
from projections.view import View


class Defined(Report):
    index: str
    base_date: dt.date
    base_value: float
    recorded: bool

    def _text(self) -> str:
        verb = "is defined" if self.recorded else "was defined already"
        return f"{self.index} {verb}: {self.base_value:.15g} at the close of {self.base_date}."


def _find(index: Location) -> tuple[str, Source]:
    texts, symbol = built_in(), str(index).upper()
    if symbol in texts:
        digest = hashlib.sha256(texts[symbol].encode()).hexdigest()
        return texts[symbol], Source(file=f"built-in {symbol}.toml", sha256=digest)
    if not Path(index).suffix and not Path(index).exists():
        for owner, text in texts.items():
            if series := tomllib.loads(text).get("symbols", {}).get(symbol):
                raise Refusal(
                    f"{symbol} is the {series} series of {owner}", f"Define {owner}, which has all its series."
                )
        raise Refusal(f"{index} is no built-in index and no file", f"The built-in ones are: {', '.join(texts)}.")
    return read_toml(index)


def _require_followable(view: View) -> None:
    """No derived index may start before its underlying. Defining either of the two can bring that about."""
    for symbol, index in view.reference.indexes.items():
        start = index.definition.base_date
        if index.underlying and start < (first := index.underlying.definition.base_date) and not index.ceased:
            cause = f"The base date of {symbol}, {start}, lies before that of its underlying {index.underlying.symbol}"
            raise Refusal(cause, f"Define {symbol} with a base date of {first} or later.")


@contextmanager
def _about(field: str, text: str, source: Source) -> Iterator[None]:
    """Give a refusal the line of the field that it is about."""
    try:
        yield
    except Refusal as refusal:
        line = line_of(text, [field])
        if type(refusal) is not Refusal or line is None or source.file.startswith("built-in "):
            raise
        raise Refusal(Problem(each.cause, each.way_out, source.file, line) for each in refusal.problems) from None


def _too_few_seats(definition: Definition) -> Iterator[str]:
    """It is not refused here, as given baskets may stand in for every review."""
    selection, cap = definition.selection, definition.caps.scheduled
    if selection and cap and (seats := selection.most_traded or selection.largest):
        limit = cap.large_limit or cap.limit
        if seats < (needed := issuers_needed(limit)):
            yield (
                f"{definition.symbol} selects {counted(seats, 'member')}, but a cap of {percent(limit)} needs at least "
                f"{needed}, so its first review will be refused. Select more or raise the limit, and `define` it again."
            )


def _stage(view: View, definition: Definition, text: str, source: Source) -> Defined:
    symbol, reference = definition.symbol, view.reference
    earlier = reference.indexes.get(symbol)
    recorded = earlier is None or earlier.definition != definition
    if earlier and recorded and reference.published_through(symbol):
        raise Refusal(f"{symbol} is published under another definition", "Change its rules from a date with `amend`.")
    names = {symbol, *definition.symbols}
    for other in (index for index in reference.indexes.values() if index.symbol != symbol):
        if taken := sorted(names & {other.symbol, *other.definition.symbols}):
            raise Refusal(f"The symbol {taken[0]} belongs to {other.symbol}", "Choose another.")
    if recorded:
        with _about("exchanges", text, source):
            for exchange in definition.exchanges:
                require_exchange(view, exchange)
        # Through today, so that loading the history since need not start the calendar library again.
        assert view.family.stamp is not None
        cover(view, definition.exchanges, [definition.base_date, view.family.stamp.at.date()])
        view.family.record(IndexDefined(definition=definition, source=source))
        view.refresh()
        with _about("underlying", text, source):
            require_sound_definitions(view)
        days = view.reference.indexes[symbol].days
        with _about("base_date", text, source):
            _require_followable(view)
            if not days.is_open(base_date := definition.base_date):
                way_out = f"Take {days.shift(base_date, -1)} or {days.shift(base_date, 1)}."
                raise Refusal(f"The base date {base_date} is not a trading day", way_out)
    remarks = list(_too_few_seats(definition))
    if earlier and recorded:
        remarks.append(f"This replaces the definition of {symbol} at position {earlier.defined_at}.")
    if earlier and earlier.ceased and not (earlier.underlying and earlier.underlying.ceased):
        withdrawal = f"correct --withdraw 'cessation date={earlier.ceased} index={symbol}'"
        remarks.append(f"{symbol} still ceases after {earlier.ceased}. Take that back with `{withdrawal}`.")
    base = definition.model_dump(include={"base_date", "base_value"})
    return Defined(index=symbol, **base, recorded=recorded, remarks=tuple(remarks))


def define(
    ledger: Location,
    index: Location,
    *,
    base_date: When | None = None,
    base_value: float | None = None,
    series_values: dict[str, float] | None = None,
    operator: str | None = None,
    dry_run: bool = False,
) -> Defined:
    """Add a built-in index, by its symbol, or the one in a TOML file. Creates the ledger if need be."""
    text, source = _find(index)
    options = {"base_date": base_date and as_day(base_date), "base_value": base_value}
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if series_values:
        given["base_values"] = series_values

    def work(view: View) -> Defined:
        view.head.inputs += toml_input(text, source)
        return _stage(view, read_definition(view.reference, text, source.file, given), text, source)

    if not exists(ledger):
        # A refusal or a dry run must leave no empty ledger behind, so a new one is tried out elsewhere first.
        with tempfile.TemporaryDirectory() as folder:
            trial = writing(Path(folder, "trial"), operator, "define", work, dry_run=True, create=True)
        if dry_run:
            return trial
    return writing(ledger, operator, "define", work, dry_run=dry_run, create=True)
