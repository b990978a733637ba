"""What a new row must fit in the rest of the ledger, and what deserves a warning."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import groupby, pairwise

from pydantic import ValidationError

from commands.inputs.staging.rows import Row
from commands.inputs.tally import Tally, stated
from commands.inputs.validation import causes
from events.actions import Action
from events.base import Fact
from events.facts import Attribute, BasketMember, CalendarDay, Close, Fix, Holding, Listing, ShareCount
from events.methodology import Selection
from ledger.eras import Eras
from ledger.errors import Problem, Refusal
from ledger.facts import Key, all_entries, cells_on, days_with, facts_on
from ledger.reference import Methodology
from ledger.rules.terms import share_ratio
from projections.report import some
from projections.view import View

_TWIN_DAYS = 20
_SPLITS = ("split", "bonus-issue", "stock-dividend")
_SMALLEST_JUMP = math.log(1.25)
_INVERSE_TOLERANCE = 0.01
_WEIGHT_TOLERANCE = Decimal("0.001")
_WITHOUT = {
    "issuer": "it is its own issuer, and is capped apart from the other classes",
    "isin": "it is no longer compared with the share's other listings",
    "country": "it has no country for tax and eligibility",
    "type": "it is an ordinary share",
    "listing": "it is a primary listing, with all its shares",
}


def require_sound_definitions(view: View) -> None:
    """One amendment can build on another, so withdrawing or replacing that one can leave a definition unsound."""
    try:
        _ = [era.indexes for _, era in Eras(view.reference).since(dt.date.min)]
    except ValidationError as error:
        cause = f"This leaves a later amendment without a sound definition: {next(causes(error))[1]}"
        raise Refusal(cause, "Withdraw or amend the later one first.") from None


def check_names(view: View, rows: Iterable[Row], tally: Tally) -> None:
    """Every security, index and exchange that a row names must be known."""
    require_sound_definitions(view)
    reference, indexes = view.reference, set(view.reference.indexes)
    for fact, source, line in rows:
        for column in ("security", "other"):
            if (name := getattr(fact, column, None)) and name not in reference.listings:
                tally.problem(f"{column} {name!r} is unknown", "Load its securities row.", source, line)
        if (symbol := getattr(fact, "index", None)) and symbol not in indexes:
            indexes.add(symbol)  # A basket would name it on every row.
            way_out = f"`define` it first. The ledger has: {', '.join(reference.indexes)}."
            tally.problem(f"index {symbol!r} is unknown", way_out, source, line)
        if isinstance(fact, Action) and (index := reference.indexes.get(fact.index or "")) and index.underlying:
            tally.problem(f"{index.symbol} is derived, and has no members", f"Name {index.lineage[0]}.", source, line)
        if isinstance(fact, CalendarDay) and fact.exchange not in reference.calendars:
            way_out = f"The ledger has: {', '.join(reference.calendars)}."
            tally.problem(f"exchange {fact.exchange!r} is unknown", way_out, source, line)


def check_baskets(view: View, rows: Iterable[Row], tally: Tally) -> None:
    seen = set()
    for fact, source, line in rows:
        assert isinstance(fact, BasketMember)
        exchange, index = view.reference.listing(fact.security, fact.day).exchange, view.reference.indexes[fact.index]
        if exchange not in index.definition.exchanges and not index.underlying:
            cause = f"{fact.security} is listed on {exchange}, which is not an exchange of {fact.index}"
            way_out = f"Name its listing on one of those, or `define` an index with {exchange} among its `exchanges`."
            tally.problem(cause, way_out, source, line)
        if (fact.day, fact.index) not in seen:
            seen.add((fact.day, fact.index))
            basket = [row for row in facts_on(view.family, BasketMember, fact.day) if row.index == fact.index]
            for cause, way_out in basket_faults(index, basket, fact.day):
                tally.problem(f"the basket of {fact.index} for {fact.day} {cause}", way_out, source, line)


def check_what_is_left(
    view: View, withdrawn: Mapping[tuple[str, dt.date], set[Key]], rows: Iterable[Row], tally: Tally
) -> None:
    """A basket that only loses members must still have weights that add up."""
    thinned = {(day, key[0]) for (kind, day), keys in withdrawn.items() if kind == "baskets" for key in keys}
    for day, symbol in sorted(thinned - {(row.fact.day, row.fact.key[0]) for row in rows}):
        if basket := [row for row in facts_on(view.family, BasketMember, day) if row.index == symbol and row.weight]:
            for cause, way_out in basket_faults(view.reference.indexes[symbol], basket, day):
                tally.intake.problems.append(Problem(f"the basket of {symbol} for {day} then {cause}", way_out))


def basket_faults(index: Methodology, basket: list[BasketMember], day: dt.date) -> Iterator[tuple[str, str]]:
    """What is wrong with a basket as a whole, each with the way out."""
    weights, definition = [Decimal(row.weight) for row in basket if row.weight], index.on(day)
    if index.underlying:
        yield "is for a derived index, which has no members", f"Give it to {index.lineage[0]}."
    elif len({row.index_shares is None for row in basket}) > 1:
        yield "has index_shares for only some members", "Give them for all, or for none."
    elif 0 < len(weights) < len(basket):
        yield "has a weight for only some members", "Give one for all, or for none."
    elif weights and abs(sum(weights, Decimal(-1))) > _WEIGHT_TOLERANCE:
        yield f"has weights that add up to {sum(weights):f}", "Give the whole basket, with weights that add up to 1."
    elif weights and (definition.reconstitutes_daily or definition.weighting.scheme == "price"):
        rule = "daily schedule" if definition.reconstitutes_daily else "price weighting"
        yield f"has weights, which its {rule} would not keep", "Give index_shares or names alone."


def warn_of_twins(view: View, rows: Iterable[Row], tally: Tally) -> None:
    """The same terms a few days apart are likely one action whose ex-date moved, which would count twice."""
    rows = list(rows)
    steps = [dt.timedelta(days=step) for step in range(-_TWIN_DAYS, _TWIN_DAYS + 1)]
    nearby = {day + step for day in {row.fact.day for row in rows} for step in steps}
    namesakes: dict[Key, list[Action]] = {}
    for day in sorted(nearby.intersection(days_with(view.family, Action))):
        for action in facts_on(view.family, Action, day):
            namesakes.setdefault(action.key, []).append(action)
    for fact, source, line in rows:
        for twin in namesakes.get(fact.key, ()):
            day = twin.day
            if 0 < abs((day - fact.day).days) <= _TWIN_DAYS and stated(twin) == stated(fact):
                tally.intake.remarks.append(
                    f"{source.file}:{line}: {' '.join(fact.key[:2])} has the same terms on {day} and {fact.day}. "
                    "If its ex-date moved, withdraw the old one with `correct`. A row with previous_ex_date does both."
                )


def warn_of_adjusted_closes(view: View, days: set[dt.date], tally: Tally) -> None:
    """A split with no jump in the closes means that they are adjusted, or that the split is wrong."""
    near = [dt.timedelta(days=step) for step in range(-4, 5)]
    for day in (day for day in days_with(view.family, Action) if any(day + step in days for step in near)):
        for action in (action for action in facts_on(view.family, Action, day) if action.action in _SPLITS):
            calendar = view.reference.days(view.reference.listing(action.security, day).exchange)
            pair = calendar.shift(day, -1), calendar.on_or_after(day)
            expected = math.log(share_ratio(action))
            if abs(expected) < _SMALLEST_JUMP or days.isdisjoint({day, *pair}):
                continue
            before, after = (cells_on(view.family, Close, when).get(action.security) for when in pair)
            if before and after and math.log(float(before[0]) / float(after[0])) / expected < 0.5:
                is_backwards = abs(math.log(float(before[0]) / float(after[0])) / expected + 1) < 0.25
                adjusted = "Adjusted closes corrupt the index: load them as traded, or mend the action."
                cause = "Its new and old look swapped: mend it with `correct`." if is_backwards else adjusted
                tally.intake.remarks.append(
                    f"{action.security}'s {action.action} on {day} has no matching jump in its closes ({before[0]}, "
                    f"then {after[0]}). {cause}"
                )


def warn_of_odd_inverses(view: View, rows: Iterable[Row], tally: Tally) -> None:
    """Each direction uses its own fix, so two that disagree give indexes in the two currencies different rates."""
    for day, run in groupby(rows, key=lambda row: row.fact.day):
        rates = {fix.key: fix.rate for fix in facts_on(view.family, Fix, day)}
        for fact, source, line in run:
            (base, quote), rate = fact.key, rates.pop(fact.key)
            inverse = rates.get((quote, base))
            if inverse and abs(float(rate) * float(inverse) - 1) > _INVERSE_TOLERANCE:
                tally.intake.remarks.append(
                    f"{source.file}:{line}: {base}/{quote} is {rate} on {day}, but {quote}/{base} is {inverse}, "
                    "which is not its inverse. Mend or withdraw one of them with `correct`."
                )


def warn_of_dropped_columns(view: View, rows: Iterable[Row], tally: Tally) -> None:
    """A securities row replaces the one before it whole, which a file with fewer columns does unnoticed."""
    new = {(row.fact.key[0], row.fact.day): row for row in rows}
    dropped: dict[tuple[str, str], list[str]] = {}
    for security in sorted({security for security, _ in new}):
        for earlier, later in pairwise(entry.fact for entry in view.reference.listings[security]):
            if row := new.get((security, later.date)) or new.get((security, earlier.date)):
                for column in _left_out(earlier, later):
                    dropped.setdefault((row.source.file, column), []).append(f"{security} from {later.date}")
    for (file, column), names in dropped.items():
        tally.intake.remarks.append(
            f"{file}: a later securities row has no {column}, where the one before has: {some(names)}. "
            f"Then {_WITHOUT[column]}. If that is not meant, give the {column} in the later row too."
        )


def _left_out(earlier: Listing, later: Listing) -> Iterator[str]:
    for column in _WITHOUT:
        before, after = (row.issuer_name if column == "issuer" else getattr(row, column) for row in (earlier, later))
        if before != after and (column not in later.model_fields_set or getattr(later, column) is None):
            yield column


def _bare(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def warn_of_like_attributes(view: View, rows: Iterable[Row], tally: Tally) -> None:
    """A row under another spelling replaces nothing, so the index would go on with the old values."""
    used: set[str] = set()
    for definition in (each for index in view.reference.indexes.values() for _, each in index.dated):
        selection = definition.selection or Selection()
        screened = (screen.attribute for screen in selection.screens)
        used.update(filter(None, (definition.weighting.attribute, selection.rank_by, *screened)))
    meant = {_bare(name): name for name in sorted(used)}
    for name in sorted({row.fact.attribute for row in rows if isinstance(row.fact, Attribute)} - used):
        if _bare(name) in meant:
            tally.intake.remarks.append(
                f"No index uses the attribute {name!r}, but one uses {meant[_bare(name)]!r}, whose values stay as they "
                "are. If they are one, load the rows with that spelling."
            )


def warn_of_like_issuers(view: View, rows: Iterable[Row], tally: Tally) -> None:
    """Classes are capped together only if their issuer is the very same text."""
    spellings: dict[str, set[str]] = {}
    for listing in (entries[-1].fact for entries in view.reference.listings.values()):
        if listing.issuer:
            spellings.setdefault(_bare(listing.issuer), set()).add(listing.issuer)
    given = {row.fact.issuer for row in rows if isinstance(row.fact, Listing)}
    for names in (sorted(names) for names in spellings.values() if len(names) > 1 and names & given):
        tally.intake.remarks.append(
            f"The issuers {' and '.join(map(repr, names))} are capped apart. If they are one, spell it one way."
        )


def still_named(view: View, securities: set[str]) -> dict[str, str]:
    """For securities whose last row was withdrawn: a kind of fact that still names each."""
    named: dict[str, str] = {}
    bulk: tuple[type[Fact], ...] = (Close, ShareCount)
    for kind in bulk:
        for day in days_with(view.family, kind):
            named |= dict.fromkeys(securities & cells_on(view.family, kind, day).keys(), kind.kind)
    rowwise: tuple[type[Fact], ...] = (Holding, Action, BasketMember, Attribute)
    for kind in rowwise:
        for entry in all_entries(view.family, kind):
            named |= dict.fromkeys(securities & {getattr(entry.fact, c, "") for c in ("security", "other")}, kind.kind)
    return named


def listed_exchanges(rows: Iterable[Row]) -> dict[str, Row]:
    return {row.fact.exchange: row for row in rows if isinstance(row.fact, Listing)}
