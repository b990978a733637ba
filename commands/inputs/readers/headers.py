"""Know a table by its header, in the spellings and languages that files use."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache

from commands.inputs.readers import kinds
from commands.inputs.readers.kinds import KINDS, Kind
from commands.inputs.readers.report import Report, Unreadable, Unrecognised, quoted
from projections.report import some

_SPELLINGS = {
    "date": "datum dato tradedate tradingdate tradingday handelsdag dagsetning paivamaara dates",
    "time": "timestamp tradetime tradingdateandtime",
    "security": "securityid",
    "ticker": "symbol kortnamn kortnavn",
    "isin": "isincode instrumentidentificationcode",
    "exchange": "mic venueofexecution",
    "currency": "ccy valuta pricecurrency",
    "close": "closingprice closeprice stangnkurs stangningskurs slutkurs lukkekurs "
    "paatoskurssi sluttkurs schlusskurs pxlast",
    "adjusted_close": "adjclose adjustedclosingprice adjclosingprice closeadj closeadjusted adjusted",
    "open": "openingprice openprice oppningskurs oppnkurs abningskurs startkurs avauskurssi pxopen",
    "high": "highprice hogstakurs hojestekurs højestekurs pxhigh",
    "low": "lowprice lagstakurs lavestekurs pxlow",
    "vwap": "averageprice genomsnittspris genomsnittskurs gennemsnitligepris gennemsnitligpris gennemsnitskurs",
    "volume": "totalvolume totvol totalvolym volym volumen totalvolumen pxvolume",
    "turnover": "oms omsattning omsætning",
    "bid": "bidprice kop kopkurs bud",
    "ask": "askprice salj saljkurs udbud",
    "level": "indexvalue indexlevel",
    "holder": "shareholder owner",
    "shares": "sharesoutstanding numberofshares",
    "trade_id": "transactionidentificationcode",
    "net_change": "",
    "trading_system": "",
    "missing_price": "",
    "price_notation": "",
    "stock_splits": "splits",
    "unit_mult": "",
    "trades": "avslut handler",
}

# An unknown column of these names means that the file is not what the rest of its header suggests.
_WARNING_SIGNS = {
    "securities": ("price", "last", "lastprice", "kurs", "adjusted_close", "amount", "level", "vwap"),
    "shares": ("index", "index_shares", "float", "ff", "iwf"),
    "baskets": ("shares", "quantity"),
    "fx": ("unit", "per", "amount"),
    "actions": ("ratio", "factor"),
}
# A misspelling of these would make the file pass for another kind.
_RIVALS = {"securities": ("close", "shares", "action"), "shares": ("holder", "action"), "closes": ("shares",)}

# Headings that no kind has, but that show which kind a file is nearest to.
_HINTS = {
    "closes": ("price", "last", "lastprice", "kurs", "high", "low"),
    "fx": ("timeperiod", "obsvalue", "fxrate", "exchangerate", "valutakurs", "pair", "currency"),
    "actions": ("dividend", "dividends", "split", "ratio", "exdividenddate", "paymentdate", "recorddate"),
}

_ALL_HINTS = {hint for hints in _HINTS.values() for hint in hints}

_MAY_BE_ON_ONE = (kinds.CLOSES, kinds.SHARES, kinds.HOLDERS, kinds.ACTIONS)
_SEE_DOCS = "docs/input-files.md lists the kinds of file and their columns."


@lru_cache(maxsize=4096)
def letters(text: str) -> str:
    """The percent sign stays, as `free float %` must not pass for a fraction."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKD", text.casefold()))


_NAMES = {letters(name): name for name in (*_SPELLINGS, *(name for kind in KINDS for name in kind.columns))}
_NAMES |= {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}


@lru_cache(maxsize=4096)
def column_name(heading: str) -> str:
    """Our name for a column, or else the heading's bare letters."""
    bare = letters(heading)
    return _NAMES.get(bare, bare)


def lacking(kind: Kind, names: Collection[str]) -> list[str]:
    """The columns that `kind` needs and the header has not."""
    present = set(names)
    if "ticker" in present or ("isin" in present and kind is not kinds.SECURITIES):
        present.add("security")
    if "control_date" in present:
        present.add("ex_date")
    return [name for name in kind.needs if name not in present]


def _possible_kinds(names: Collection[str]) -> Sequence[Kind]:
    """Actions have so many columns that a faulty header of theirs could pass for another kind's."""
    return [kinds.ACTIONS] if "action" in names else KINDS


def kind_of(names: Collection[str], dated: bool) -> Kind | None:
    """The kind of a header. A file on one security may leave it out, and with --date (`dated`) the date too."""
    for kind in _possible_kinds(names):
        spared = {"security"} if kind in _MAY_BE_ON_ONE else set()
        if dated and not {"date", "time", "ex_date", "effective_date"} & set(names):
            spared.add(kind.day_column or "")
        if "level" in names and kind is kinds.CLOSES:
            spared.discard("security")
        missing = set(lacking(kind, names))
        if missing <= spared and len(missing) < 2:
            return kind
    return None


def is_post_trade(names: Collection[str]) -> bool:
    return {"time", "isin", "price", "quantity", "trading_system"} <= set(names)


def header_rank(cells: Sequence[str], dated: bool) -> int:
    """How surely a row is a header: 3 for a known kind, 2 for a wide table, 1 for some known names, else 0."""
    names = [name for name in map(column_name, cells) if name]
    if kind_of(names, dated) or is_post_trade(names):
        return 3
    if "date" in names and any(name != "date" and not name.isdigit() for name in names):
        return 2
    return int(len(set(names) & set(_NAMES.values())) > 1)


def check_title(rows: Sequence[tuple[int, list[str]]], header: Sequence[str], report: Report) -> tuple[str, ...]:
    """Pass over what stands above the header, unless it is data, as in a file that was sorted with its header."""
    width = min(3, sum(1 for cell in header if cell.strip()))
    texts = []
    for line, cells in rows:
        filled = [cell.strip() for cell in cells if cell.strip()]
        if len(filled) >= width and sum(cell[0].isdigit() for cell in filled) >= 2:
            raise Unreadable(f"A row of data stands above the header: {quoted(' '.join(filled))}", "Move it.", line)
        texts += filled
    if texts:
        report.remark(f"Passed over the text above the header: {quoted(' '.join(texts))}.")
    return tuple(texts)


def no_header(rows: Sequence[tuple[int, list[str]]]) -> Unreadable:
    filled = [(line, cells) for line, cells in rows if "".join(cells).strip()]
    if not filled:
        return Unrecognised("The file is empty", "Download or save it again.")
    line, cells = filled[0]
    is_table = len(cells) > 1 and len(filled) > 1 and all(len(row) == len(cells) for _, row in filled[:5])
    if is_table and not _ALL_HINTS.isdisjoint(map(column_name, cells)):
        return unknown_kind(cells, line)
    error = Unreadable if is_table else Unrecognised
    way_out = f"Name its columns with --column, as in --column date=Dag. {_SEE_DOCS}"
    return error(f"No known header was found; the file starts {quoted(','.join(cells))}", way_out, line)


def unknown_kind(header: Sequence[str], line: int) -> Unreadable:
    names = [column_name(heading) for heading in header]
    if "adjusted_close" in names and "close" not in names:
        cause = "The file has only adjusted prices, which would count every dividend and split twice"
        return Unreadable(cause, "Get the prices as they were traded, in a column named close.", line)
    # Only `reconcile` takes levels, and a file's name or --security can stand in for the security.
    wants = {
        kind: [name for name in lacking(kind, names) if name != "security" or kind not in _MAY_BE_ON_ONE]
        for kind in _possible_kinds(names)
        if kind is not kinds.LEVELS or "level" in names
    }
    nearest = max(wants, key=lambda kind: _nearness(kind, names) - len(wants[kind]))
    missing = wants[nearest] or lacking(nearest, names)
    cause = f"The header {quoted(','.join(header))} is of no known kind"
    if not missing:
        return Unreadable(cause, _SEE_DOCS, line)
    what = "exchange rates, each for one unit" if nearest is kinds.FX else nearest.name
    option = f"--column {missing[0]}=HEADING" + (" or --date" if missing == [nearest.day_column] else "")
    return Unreadable(cause, f"If it holds {what}, add or rename: {some(missing)}, or give {option}. {_SEE_DOCS}", line)


def _nearness(kind: Kind, names: Collection[str]) -> float:
    """Where nothing else decides, a table is taken for one of prices."""
    hints = set(names) & set(_HINTS.get(kind.name, ()))
    return len(set(names) & set(kind.columns)) + 3 * bool(hints) + (kind is kinds.CLOSES) / 2


def check_extra(heading: str, kind: Kind, names: Collection[str], line: int) -> None:
    """Refuse an unknown column that is likely to be a known one, since ignoring it would change the numbers."""
    name = column_name(heading)
    if name in _WARNING_SIGNS.get(kind.name, ()):
        cause = f"The header is that of {kind.name}, which have no column {quoted(heading)}"
        raise Unreadable(cause, f"Their columns are {', '.join(kind.columns)}. Rename it, or remove it.", line)
    if name in _NAMES.values():
        return
    absent = [column for column in (*kind.columns, *_RIVALS.get(kind.name, ())) if column not in names]
    for meant in _resembled(name, absent, kind.having(*kinds.NUMBER_FORMS)):
        way_out = (
            f"If its values are as docs/input-files.md gives them, give --column '{meant}={heading}'. Else remove it."
        )
        raise Unreadable(f"The column {quoted(heading)} looks like {meant}, and is not", way_out, line)


def _resembled(name: str, columns: Iterable[str], numbers: Collection[str]) -> Iterable[str]:
    for column in columns:
        bare = letters(column)
        with_unit = column in numbers and len(bare) > 5 and name.startswith(bare)
        if with_unit or _within_edits(name, bare, 2 if len(bare) > 7 else 1):
            yield column


def _within_edits(first: str, second: str, edits: int) -> bool:
    """An edit adds, drops or changes a letter, or swaps two neighbours."""
    if abs(len(first) - len(second)) > edits:
        return False
    while first and second and first[0] == second[0]:
        first, second = first[1:], second[1:]
    if first == second or edits == 0:
        return first == second
    rests = [(first[1:], second), (first, second[1:]), (first[1:], second[1:])]
    if first[:2] == second[1::-1]:
        rests.append((first[2:], second[2:]))
    return any(_within_edits(*rest, edits - 1) for rest in rests)
