"""From a symbol such as OMXC25GI to the index and the series that it names."""

from collections.abc import Iterable, Mapping

from events.methodology import SERIES, Definition, IndexDefined, Series
from ledger.chain import Recorded
from ledger.errors import Refusal, suggestion
from ledger.family import IndexFamily


def defined_indexes(family: IndexFamily) -> dict[str, Recorded[IndexDefined]]:
    """Each index's latest definition, in the order of their symbols."""
    defined = {recorded.event.definition.symbol: recorded for recorded in family.events(IndexDefined)}
    return {symbol: defined[symbol] for symbol in sorted(defined)}


def unknown_index(symbol: str, known: Iterable[str]) -> Refusal:
    return Refusal(f"There is no index {symbol!r}", f"The ledger has: {', '.join(known) or 'none'}.")


def asked_series(definitions: Mapping[str, Definition], name: str, series: str | None) -> tuple[str, Series]:
    """The index and series that a user asks for. A published symbol such as OMXC25GI names both."""
    symbol = name.strip().upper()
    index = next((each for each in definitions.values() if symbol in each.symbols), definitions.get(symbol))
    if index is None:
        raise unknown_index(symbol, definitions)
    named = index.symbols.get(symbol)
    if named and series and series != named:
        raise Refusal(f"{symbol} is the {named} series", f"For the {series} series, name {index.symbol}.")
    wanted = series or named or "price"
    for offered in index.series:
        if offered == wanted:
            return index.symbol, offered
    if wanted in SERIES and index.underlying:
        underlying, followed = named_series(definitions.values(), index.underlying, index.underlying_series)
        cause = f"{index.symbol} has one series, which follows the {followed} series of {underlying.symbol}"
        raise Refusal(cause, "Leave out --series.")
    if wanted in SERIES:
        raise Refusal(f"{index.symbol} has no {wanted} series", "Its definition gives no withholding_tax.")
    raise Refusal(f"There is no series {wanted!r}", f"The series are: {', '.join(SERIES)}.")


def named_series(definitions: Iterable[Definition], name: str, series: Series | None) -> tuple[Definition, Series]:
    """The index and series that a derived index follows, given its `underlying` and `underlying_series`."""
    known = {symbol: each for each in definitions for symbol in (each.symbol, *each.symbols)}
    if name not in known:
        way_out = f"{suggestion(name, known)}`define` it first. The ledger has: {', '.join(known) or 'none'}."
        raise Refusal(f"the underlying {name} is unknown", way_out)
    definition, named = known[name], known[name].symbols.get(name)
    if named and series and named != series:
        raise Refusal(f"the underlying {name} is the {named} series, not {series}", "Leave out underlying_series.")
    series = named or series or "price"
    if series not in definition.series or series in ("dividend-points", "expiration"):
        offered = [each for each in definition.series if each not in ("dividend-points", "expiration")]
        cause = f"the underlying {definition.symbol} has no {series} series that can be followed"
        raise Refusal(cause, f"These can: {', '.join(offered)}.")
    return definition, series
