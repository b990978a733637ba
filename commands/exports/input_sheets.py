"""The workbook's sheets of inputs: rates, members, adjustments and dividends, each with its source beside it."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

from commands.exports.formulas import ONE, ZERO, Column, Sheet, Term
from projections.explanation.building import Explainer
from projections.explanation.tree import Adjusted, Constituent
from projections.index.levels import Payment, Start
from projections.index.opening import Holding
from projections.provenance import Origin

MONEY, SHARES, PRICE, RATE = "#,##0.00", "#,##0.00##", "#,##0.00######", "0.0000####"
_SOURCE_WIDTH = 44


def _source(source: Origin | None) -> str | None:
    return str(source) if source else None


class Inputs:
    """Each method adds a sheet, and returns the term of its total."""

    def __init__(self, book: Any, explainer: Explainer) -> None:
        self.book, self.explainer, self.currency = book, explainer, explainer.index.currency
        self._rates: dict[tuple[str, dt.date], Term] = {}
        self._rate_sheet: Sheet | None = None
        self._shares: dict[str, Term] = {}

    def _new_rate_sheet(self) -> Sheet:
        leg = Column("fix", 14, RATE), Column("pair and day", 24), Column("source", _SOURCE_WIDTH)
        columns = Column("currency", 10), Column("for", 13), Column("rate", 14, RATE), Column("carried", 10), *leg, *leg
        how = "A rate is a fix, its inverse, or a cross of two fixes. A carried rate has a fix of an earlier day."
        return Sheet(self.book, "Rates", f"Rates into {self.currency}", how, columns)

    def rate(self, currency: str, day: dt.date) -> Term:
        if currency == self.currency:
            return ONE
        if (currency, day) not in self._rates:
            sheet = self._rate_sheet = self._rate_sheet or self._new_rate_sheet()
            used, rate = self.explainer.rate(currency, day), ONE
            for number, fix in enumerate(used.fixes):
                pair = f"{fix.base}/{fix.quote} {fix.date}"
                cell = sheet.fill(4 + 3 * number, float(fix.rate), pair, _source(fix.source))[0]
                rate = rate / cell if fix.inverted else cell if rate is ONE else rate * cell
            self._rates[currency, day] = sheet.fill(0, currency, day, rate, "yes" if used.carried else None)[2]
            sheet.row += 1
        return self._rates[currency, day]

    def members(self, name: str, title: str, members: Sequence[Constituent], fixed_on: dt.date, price: str) -> Term:
        """A member's index shares are an input on the first such sheet, which any later one refers to."""
        columns = [
            *(Column("security", 16), Column("issuer", 24), Column("currency", 11), Column("index shares", 20, SHARES)),
            *(Column(price, 15, PRICE), Column("fx", 12, RATE), Column("market value", 24, MONEY)),
            *(Column("weight", 10, "0.0000%"), Column("source of the price", _SOURCE_WIDTH)),
            *(Column("source of the shares", _SOURCE_WIDTH), Column("note", 50)),
        ]
        how = f"Market value in {self.currency} = index shares × {price} × fx, at the rates for {fixed_on}."
        sheet, values = Sheet(self.book, name, title, how, columns), []
        for member in members:
            sheet.fill(0, member.security, member.issuer, member.currency)
            stated = self._shares.get(member.security, member.index_shares)
            shares, quote, rate = sheet.fill(3, stated, member.price, self.rate(member.currency, fixed_on))
            self._shares.setdefault(member.security, shares)
            values.append(sheet.put(6, shares * quote * rate))
            capped = f"the shares include a capping factor of {member.capping_factor!r}" * (member.capping_factor != 1)
            # At the open, the previous close is the price that is due, and no carried one.
            notes = [note for note in (member.price_note or "").split("; ") if note != f"carried from {fixed_on}"]
            note = "; ".join(filter(None, (*notes, capped)))
            sheet.fill(8, _source(member.source), _source(member.shares_source), note or None)
            sheet.row += 1
        whole = sheet.total(6, values)
        for row, value in enumerate(values, start=sheet.first):
            sheet.put(7, value / whole, row=row)
        return whole

    def _holding(self, sheet: Sheet, place: int, holding: Holding, eve: dt.date) -> Term:
        """A security that is not held needs neither price nor rate."""
        if not holding.shares:
            return sheet.put(place + 3, ZERO)
        rate = self.rate(holding.quote.currency, eve)
        shares, price, fx = sheet.fill(place, float(holding.shares), float(holding.quote.price), rate)
        return sheet.put(place + 3, shares * price * fx)

    def adjustments(self, start: Start, explained: Sequence[Adjusted]) -> Term:
        columns = [Column("cause", 18), Column("security", 16)]
        for side in ("before", "after"):
            columns += [Column(f"shares {side}", 20, SHARES), Column(f"price {side}", 14, PRICE)]
            columns += [Column("fx", 11, RATE), Column(f"value {side}", 22, MONEY)]
        columns += [Column("change", 22, MONEY), Column("source", _SOURCE_WIDTH), Column("note and rule", 90)]
        how = f"What leads from the previous close's market value to the opening one, at the rates for {start.eve}."
        sheet, changes = Sheet(self.book, "Adjustments", "Adjustments at the open", how, columns), []
        for adjustment, told in zip(start.adjustments, explained, strict=True):
            terms = ", ".join(f"{column} {value}" for column, value in told.terms.items())
            sheet.put(12, "; ".join(filter(None, (terms, told.note, told.rule))))
            for move in adjustment.moves:
                sheet.fill(0, told.cause, move.security)
                before = self._holding(sheet, 2, move.before, start.eve)
                after = self._holding(sheet, 6, move.after, start.eve)
                changes.append(sheet.fill(10, after - before, _source(told.source))[0])
                sheet.row += 1
        return sheet.total(10, changes)

    def _tax_source(self, security: str) -> str:
        explainer = self.explainer
        if explainer.index.definition.withholding_tax != "by-country":
            return "the index's flat rate"
        market = explainer.market
        entry = market.reference.tax_rate(market.listing[security].country, explainer.day)
        assert entry is not None
        return str(explainer.origins.at(entry.recorded, entry.line))

    def payments(self, name: str, title: str, paid: Sequence[Payment], eve: dt.date, part: str) -> Term:
        """`part` is which part of each payment counts: the "whole", the "net" or the "tax"."""
        columns = [
            *(Column("security", 16), Column("currency", 11), Column("index shares", 20, SHARES)),
            *(Column("amount", 14, PRICE), Column("fx", 12, RATE), Column("tax", 9, "0.00%")),
            *(Column("value", 22, MONEY), Column("source", _SOURCE_WIDTH), Column("source of the tax", _SOURCE_WIDTH)),
        ]
        factors: Mapping[str, str] = {"whole": "", "net": " × (1 − tax)", "tax": " × tax"}
        how = f"Value = index shares × amount × fx{factors[part]}. The amount is per share after today's splits."
        sheet, values = Sheet(self.book, name, title, how, columns), []
        for payment in paid:
            action, currency = payment.cash.action, payment.cash.currency
            sheet.fill(0, action.security, currency)
            held = self._shares[action.security]
            shares, amount, rate = sheet.fill(2, held, float(payment.cash.per_share), self.rate(currency, eve))
            value = shares * amount * rate
            if part != "whole":
                tax = sheet.put(5, float(payment.tax))
                value *= tax if part == "tax" else ONE - tax
                sheet.put(8, self._tax_source(action.security))
            values.append(sheet.fill(6, value, _source(self.explainer.origins.of(action)))[0])
            sheet.row += 1
        return sheet.total(6, values)
