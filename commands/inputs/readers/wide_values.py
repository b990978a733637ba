"""Nothing in a wide table says what its numbers are, so any sign that they are not closes stops it."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median, median_low

from commands.inputs.intake import Table
from commands.inputs.readers.adjusted import is_off_tick
from commands.inputs.readers.directory import Directory
from commands.inputs.readers.report import Report, Unreadable, quoted
from commands.inputs.readers.wide_names import says_closes, unknown_word
from events.facts import Close
from ledger.facts import cells_on, days_with

Series = dict[dt.date, float]

_WAY_OUT = "Give a row for each security, as date,security,close."

# In these, an ordinary share can cost what is a volume or a market value in others.
_SMALL_UNITS = {"CLP", "COP", "HUF", "IDR", "INR", "JPY", "KRW", "NGN", "VND", "ARS"}
_UNUSUAL_PRICE, _IMPOSSIBLE_PRICE, _SMALL_UNIT = 30_000, 2_000_000, 100
_FAR_FROM_RECORDED, _FAR_FOR_SEVERAL = math.log(3), math.log(1.5)
_ERRATIC = math.log(1.1)
_ROWS_TESTED = 250
_NEAR, _COMPARABLE = dt.timedelta(days=10), dt.timedelta(days=366)


def check_values(
    tables: Iterator[Table], report: Report, directory: Directory, names: Sequence[str]
) -> Iterator[Table]:
    columns: defaultdict[str, Series] = defaultdict(dict)
    for table in tables:
        for security, date, close in zip(*(table.columns[name] for name in ("security", "date", "close")), strict=True):
            if len(columns[security]) < _ROWS_TESTED:
                columns[security][dt.date.fromisoformat(date)] = float(close)
        yield table
    if not columns:
        return
    is_named_closes, word = says_closes(names), unknown_word(names, directory)
    distances = _distances(columns, report, _NEAR)
    # One share alone can be far from its last close by a split.
    limit = _FAR_FOR_SEVERAL if len(distances) > 1 and (word or not is_named_closes) else _FAR_FROM_RECORDED
    if _most([each > limit for each in distances]) and (len(distances) > 1 or not is_named_closes):
        raise Unreadable("The numbers are far from the closes that the ledger has for the days around them", _WAY_OUT)
    if _most([_is_erratic(series) for series in columns.values()]):
        raise Unreadable("The numbers jump from day to day as volumes do, and closes do not", _WAY_OUT)
    sizes = {security: _size(security, series, directory) for security, series in columns.items()}
    if _most([size > _IMPOSSIBLE_PRICE for size in sizes.values()]):
        raise Unreadable("The numbers are too large for prices: they look like volumes or market values", _WAY_OUT)
    if distances or (is_named_closes and not word):
        return
    if not is_named_closes:
        _refuse_if_doubtful(columns, sizes, report, word)
    security, series = next(iter(columns.items()))
    day = min(series)
    report.remark(
        "Nothing confirms that the numbers are closes: market values in billions look the same. Check that "
        f"{security} closed at {series[day]:.10g} {directory.in_force(security, day).currency} on {day}."
    )


def _refuse_if_doubtful(columns: dict[str, Series], sizes: dict[str, float], report: Report, word: str | None) -> None:
    """For a table that nothing vouches for. `word` is one in its name that we do not know."""
    if _most([each > _FAR_FROM_RECORDED for each in _distances(columns, report, _COMPARABLE)]):
        sign = "they look like other figures than the ledger's closes of that year"
    elif doubt := _doubt(columns, sizes):
        sign = f"they look like {doubt}"
    elif word:
        sign = f"{quoted(word)} in the name may mean something else"
    else:
        return
    way_out = "If they are closes as traded, call the file closes.csv, or the sheet closes."
    raise Unreadable(f"Nothing says that the numbers are closes, and {sign}", way_out)


def _most(verdicts: list[bool]) -> bool:
    return sum(verdicts) * 2 > len(verdicts)


def _size(security: str, series: Series, directory: Directory) -> float:
    is_small = directory.in_force(security, min(series)).currency in _SMALL_UNITS
    return median(series.values()) / (_SMALL_UNIT if is_small else 1)


def _moves(series: Series) -> list[float]:
    steps = pairwise(sorted(series.items()))
    return [abs(math.log(new / old)) for (before, old), (after, new) in steps if after - before < _NEAR]


def _is_erratic(series: Series) -> bool:
    """A few large moves prove nothing, unless the numbers are whole and large too."""
    moves = _moves(series)
    enough = 2 if all(value.is_integer() and value >= 500 for value in series.values()) else 10
    return len(moves) >= enough and median_low(moves) > _ERRATIC


def _distances(columns: dict[str, Series], report: Report, reach: dt.timedelta) -> list[float]:
    """How far each column lies from the ledger's close on the recorded day that is nearest to the table's days."""
    view = report.intake.view
    days = {day for series in columns.values() for day in series}
    first, last = min(days), max(days)
    recorded = [day for day in days_with(view.family, Close) if first - reach <= day <= last + reach] if view else []
    if not view or not recorded:
        return []
    day = min(recorded, key=lambda day: (day not in days, abs(day - first)))
    closes = cells_on(view.family, Close, day)
    nearest = {name: min(series, key=lambda own: abs(own - day)) for name, series in columns.items() if name in closes}
    return [
        abs(math.log(columns[name][own] / float(closes[name][0])))
        for name, own in nearest.items()
        if abs(own - day) <= reach
    ]


def _doubt(columns: dict[str, Series], sizes: dict[str, float]) -> str | None:
    if _most([size > _UNUSUAL_PRICE for size in sizes.values()]):
        return "volumes or market values"
    are_whole = all(value.is_integer() for series in columns.values() for value in series.values())
    # A company's two classes can both trade in whole thousands, and then they move a little each day.
    moves = [move for series in columns.values() for move in _moves(series)]
    is_like_two_classes = len(columns) <= 2 and len(moves) > len(columns) and 0 < median(moves) < _ERRATIC / 3
    if are_whole and _most([size >= 500 for size in sizes.values()]) and not is_like_two_classes:
        return "volumes or share counts"
    starts = {series[min(series)] for series in columns.values()}
    are_computed = any(round(value, 3) != value for series in columns.values() for value in series.values())
    if len(columns) > 1 and starts in ({1}, {100}, {1000}) and are_computed:
        return f"series that were rebased to {starts.pop():g}"
    days = {day for series in columns.values() for day in series}
    totals = [math.fsum(series.get(day, 0) for series in columns.values()) for day in days]
    if len(columns) > 1 and any(moves) and any(all(abs(t / whole - 1) < 0.002 for t in totals) for whole in (1, 100)):
        return "weights"
    if _most([is_off_tick(value) for series in columns.values() for value in series.values()]):
        return "market values or adjusted prices, as they lie on no tick size"
    return None
