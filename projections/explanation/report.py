"""An explanation as a command's report, with its csv, and a text with enough digits to redo the level by hand."""

import datetime as dt

from projections.explanation.tree import (
    CONSTITUENT_COLUMNS,
    Adjusted,
    Constituent,
    DividendPaid,
    Followed,
    Previous,
    RateUsed,
    Step,
    Version,
)
from projections.provenance import Origin
from projections.report import Cell, Report, Rows, pick, precise, rounded, text_table

_STYLES = {
    "market_value": "2",
    "value_before": "2",
    "value_after": "2",
    "weight": "percent",
    "points": "4",
    "tax": "percent",
}
_HOLIDAY = "Calculated and not published: it is the index's holiday, on which a member's market was open."
_CARRIED_ON = "Index shares are those figures carried through what has happened since, × any capping factor."


class Explanation(Report):
    index: str
    series: str
    date: dt.date
    time: dt.datetime | None = None
    currency: str
    position: int
    level: float
    divisor: float
    market_value: float
    previous: Previous | None
    opening_market_value: float | None
    adjustments: tuple[Adjusted, ...]
    constituents: tuple[Constituent, ...]
    dividends: tuple[DividendPaid, ...]
    rates: tuple[RateUsed, ...]
    steps: tuple[Step, ...]
    basis: dict[str, Origin]
    carried_exchanges: tuple[str, ...]
    versions: tuple[Version, ...]
    provisional: bool = False
    underlying: Followed | None = None

    def _table(self) -> Rows:
        if self.underlying:
            return list(Step.model_fields), pick(self.steps, list(Step.model_fields))
        columns = (*CONSTITUENT_COLUMNS, "contribution", "carried", "fx_carried")
        rows = zip(pick(self.constituents, columns), self.constituents, strict=True)
        return (*columns, "source"), [[*row, str(member.source or "")] for row, member in rows]

    def _text(self) -> str:
        return _as_text(self)


def _indented(text: str, depth: int = 2) -> str:
    return "\n".join(" " * depth + line if line else "" for line in text.splitlines())


def _adjustment(number: int, adjusted: Adjusted) -> str:
    terms = ", ".join(f"{column} {value}" for column, value in adjusted.terms.items())
    title = " ".join(filter(None, (adjusted.security, adjusted.cause))) + (f" ({terms})" if terms else "")
    columns = (
        "security",
        "shares_before",
        "shares_after",
        "price_before",
        "price_after",
        "value_before",
        "value_after",
    )
    lines = [adjusted.note[0].upper() + adjusted.note[1:] + ".", f"Rule: {adjusted.rule}. Source: {adjusted.source}."]
    for place, each in enumerate(adjusted.rounds, start=1):
        cuts = ", ".join(f"{cut.issuer} {cut.before:.4%} -> {cut.after:.4%}" for cut in each.cuts)
        lines.append(f"Round {place}, {each.rule}: {cuts}")
    lines.append(text_table(columns, pick(adjusted.movements, columns)))
    if adjusted.market_value_change:
        change = ("+" if adjusted.market_value_change > 0 else "") + precise(adjusted.market_value_change)
        lines.append(
            f"Market value {change}; divisor {precise(adjusted.divisor_before)} -> {precise(adjusted.divisor_after)}"
        )
    else:
        lines.append(f"The divisor stays {precise(adjusted.divisor_after)}")
    return f"{number}. {title}\n" + _indented("\n".join(lines), 3)


def _constituents(members: tuple[Constituent, ...], market_value: float) -> str:
    columns = ("security", "index_shares", "price", "fx", "market_value", "weight", "points", "price_source")
    rows: list[list[Cell]] = [
        [
            member.security + "*" * bool(member.carried or member.fx_carried or member.price_note),
            *(member.index_shares, member.price, member.fx, member.market_value, member.weight, member.contribution),
            str(member.source or ""),
        ]
        for member in members
    ]
    points = None if members[0].contribution is None else sum(member.contribution or 0.0 for member in members)
    table = text_table(columns, [*rows, ["total", None, None, None, market_value, 1.0, points, None]], _STYLES)
    notes = [
        f"* {member.security}: " + "; ".join(filter(None, (member.price_note, "carried rate" * member.fx_carried)))
        for member in members
        if member.price_note or member.fx_carried
    ]
    return "\n".join([table, *notes])


def _rate(rate: RateUsed, currency: str) -> str:
    fixes = " ".join(
        f"{'/' if fix.inverted else '×'} {fix.rate} [{fix.base}/{fix.quote} of {fix.date}, {fix.source}]"
        for fix in rate.fixes
    )
    pair = f"{rate.currency}/{rate.into or currency}"
    return f"{pair} for {rate.date}{' (carried)' * rate.carried}: {precise(rate.rate)} = 1 {fixes}"


def _underlying_sections(explanation: Explanation, followed: Followed) -> dict[str, str]:
    sections = {}
    if previous := explanation.previous:
        figures = f"level {precise(previous.level)}, underlying {precise(previous.market_value)} {explanation.currency}"
        sections[f"Previous close, {previous.date}"] = figures
    level = f"{followed.index} {followed.series}: {precise(followed.level)} in {followed.currency}"
    level += f" [{followed.source or 'not published yet'}]"
    further = f"explain {followed.index} {explanation.date} --series {followed.series}"
    sections["Underlying"] = f"{level}\n`{further}` tells how that was produced."
    if rate := followed.interest:
        sections["Interest"] = f"{rate.name} of {rate.date}{' (carried)' * rate.carried}: {rate.rate} [{rate.source}]"
    return sections


def _member_sections(explanation: Explanation) -> dict[str, str]:
    previous, sections = explanation.previous, {}
    if previous:
        figures = f"level {precise(previous.level)}, divisor {precise(previous.divisor)}"
        holiday = "" if previous.published else f"\n{_HOLIDAY}"
        figures += f", market value {precise(previous.market_value)}{holiday}"
        sections[f"Previous close, {previous.date}"] = figures
        adjustments = [_adjustment(number, each) for number, each in enumerate(explanation.adjustments, start=1)]
        opening = f"Opening market value {precise(explanation.opening_market_value or 0.0)}"
        sections["Adjustments at the open"] = "\n".join([*(adjustments or ["None."]), opening])
    sections["Constituents: index shares × price × fx"] = _constituents(
        explanation.constituents, explanation.market_value
    )
    if explanation.carried_exchanges:
        names = ", ".join(explanation.carried_exchanges)
        sections["Carried by choice"] = f"{names} had no closes, and the day was published at opening prices."
    if explanation.dividends:
        columns = ("security", "index_shares", "amount", "currency", "fx", "tax", "market_value", "points")
        rows = zip(pick(explanation.dividends, columns), explanation.dividends, strict=True)
        table = text_table((*columns, "source"), [[*row, str(paid.source)] for row, paid in rows], _STYLES)
        sections["Ordinary dividends: index shares × amount × fx × (1 − tax)"] = table
    return sections


def _sections(explanation: Explanation) -> dict[str, str]:
    followed = explanation.underlying
    sections = _underlying_sections(explanation, followed) if followed else _member_sections(explanation)
    if explanation.rates:
        sections["Rates"] = "\n".join(_rate(rate, explanation.currency) for rate in explanation.rates)
    sections["Arithmetic"] = "\n".join(
        f"{step.name} = {step.formula}\n  = {step.arithmetic} = {precise(step.value)}" for step in explanation.steps
    )
    sources = {each.position: each for member in explanation.constituents if (each := member.shares_source)}
    basis = [f"{name}: {origin}" for name, origin in explanation.basis.items()]
    known = {origin.position for origin in explanation.basis.values()}
    basis += [f"index shares: {sources[at].model_copy(update={'line': None})}" for at in sorted(sources.keys() - known)]
    sections["Basis (#n is a position in the ledger: `log --position n`)"] = "\n".join(
        basis if followed else [*basis, _CARRIED_ON]
    )
    if explanation.versions:
        columns_shown = ("position", "at", "operator", "level", "points", "correction", "reason")
        shown = columns_shown if len(explanation.versions) > 1 else columns_shown[:4]
        sections["Published"] = text_table(shown, pick(explanation.versions, shown), _STYLES | {"level": "4"})
    return sections


def _as_text(explanation: Explanation) -> str:
    when = explanation.time.isoformat() if explanation.time else explanation.date
    title = f"{explanation.index} {explanation.series} on {when}: {rounded(explanation.level)}"
    known = f"In {explanation.currency}, as known at position {explanation.position}."
    known += " PROVISIONAL: this day is not published, and its value may change." * explanation.provisional
    return "\n\n".join(
        [f"{title}\n{known}", *(f"{name}\n{_indented(body)}" for name, body in _sections(explanation).items())]
    )
