"""The workbook of one day's value: live formulas from the inputs to the level, and a check against the ledger."""

import datetime as dt
from pathlib import Path
from typing import Any

from commands.exports.formulas import NOTE, TOTAL, ZERO, Column, Sheet, Term
from commands.exports.input_sheets import MONEY, Inputs
from commands.exports.spreadsheets import new_book
from events.publications import DIVISOR_OF
from ledger.errors import Refusal
from projections.explanation.building import Explainer, closed_day, versions
from projections.explanation.report import Explanation
from projections.index.levels import REINVESTING, Start
from projections.view import View

# A spreadsheet adds in another order than the ledger, which can move the last of sixteen digits.
LEVEL_TOLERANCE = 1e-11
BRIDGE_TOLERANCE = 1e-9

_FIGURE = "#,##0.0000000000"
_COLUMNS = Column("step", 44), Column("value", 32, _FIGURE), Column("how, or from where", 84)
_SECTION = {"bold": True, "bg_color": "#DCE6F1"}
_FAILED = {"bg_color": "#FFC7CE", "font_color": "#9C0006"}


class _LevelSheet(Sheet):
    """Each line's cell has a name, so that the formulas read as the rule book's do."""

    def section(self, title: str) -> None:
        self.row += self.row > self.first
        for place in range(len(self.columns)):
            self.put(place, None if place else title, _SECTION)
        self.row += 1

    def _name(self, name: str) -> None:
        self.book.define_name(name, f"={self.name}!{self.address(1, self.row)}")

    def line(self, name: str, label: str, content: Term | float, how: str, look: dict[str, Any] | None = None) -> Term:
        self.put(0, label, look if look is TOTAL else None)
        cell = self.put(1, content, look)
        self.put(2, how, NOTE)
        self._name(name)
        self.row += 1
        return Term(name, cell.value)

    def money(self, name: str, label: str, content: Term | float, how: str) -> Term:
        return self.line(name, label, content, how, {"num_format": MONEY})

    def check(self, name: str, label: str, ours: Term, theirs: Term, tolerance: float) -> None:
        if not abs(ours.value - theirs.value) <= tolerance * max(1, abs(theirs.value)):
            cause = f"The workbook's {ours.text} would be {ours.value!r}, and not {theirs.value!r}"
            raise Refusal(cause, "This is a fault in index-ledger: please report it.")
        formula = f'=IF(ABS({(ours - theirs).text})<={tolerance:.0E}*MAX(1,ABS({theirs.text})),"OK","DIFFERS")'
        passed = self.style({"bold": True, "align": "right", "bg_color": "#C6EFCE", "font_color": "#006100"})
        self.put(0, label, {"bold": True})
        self.sheet.write_formula(self.row, 1, formula, passed, "OK")
        failing = {"type": "cell", "criteria": "!=", "value": '"OK"', "format": self.style(_FAILED)}
        self.sheet.conditional_format(self.row, 1, self.row, 1, failing)
        self.put(2, f"OK if they agree to {tolerance:.0e} of the value", NOTE)
        self._name(name)
        self.row += 1


class _Workbook:
    def __init__(self, book: Any, view: View, explainer: Explainer, told: Explanation) -> None:
        self.view, self.told, self.inputs = view, told, Inputs(book, explainer)
        self.series, self.base = told.series, DIVISOR_OF[told.series]
        title = f"{told.index}, {told.series} series, on {told.date}"
        key = (
            f"In {told.currency}. Blue numbers are inputs and black ones are formulas. #n is a position in the ledger."
        )
        self.sheet = _LevelSheet(book, "Level", title, key, _COLUMNS)

    def _published(self, series: str, day: dt.date) -> str:
        known = versions(self.view.family, self.told.index, series, day)
        if not known or known[-1].level is None:
            return "calculated but not published: a member traded on the index's holiday"
        last = known[-1]
        restated = f", restated by correction {last.correction}: {last.reason}" if last.correction else ""
        return f"#{last.position} by {last.operator}{restated}"

    def _previous(self, start: Start, series: str, name: str) -> Term:
        level, source = start.previous.levels[series], self._published(series, start.eve)
        return self.sheet.line(name, f"Previous {series} level", level, source)

    def _opening_value(self, start: Start, previous: Term) -> Term:
        sheet, inputs, told = self.sheet, self.inputs, self.told
        sheet.section("Open")
        members = Explainer(self.view.opened(told.index, told.date), told.index, "price").constituents(at_open=True)
        opened = inputs.members("Opening", f"Members at the open of {told.date}", members, start.eve, "opening price")
        changed = inputs.adjustments(start, told.adjustments)
        change = sheet.money("adjustments", "Adjustments", changed, "sheet Adjustments")
        value = sheet.money("opening_value", "Opening market value", opened, "sheet Opening")
        label = "Previous value + adjustments = opening value"
        sheet.check("opening_check", label, previous + change, value, BRIDGE_TOLERANCE)
        if self.base == "price" or not start.specials:
            return value
        part, what = ("tax", "Tax on special dividends") if self.base == "net-price" else ("whole", "Special dividends")
        paid = inputs.payments("Specials", f"{what}, added back", start.specials, start.eve, part)
        return value + sheet.money("added_back", f"{what}, added back", paid, "sheet Specials: not adjusted for here")

    def _closing_value(self, told: Explanation) -> Term:
        price, label = ("VWAP", "Market value at VWAPs") if told.series == "expiration" else ("price", "Market value")
        value = self.inputs.members(
            "Closing", f"Members at the close of {told.date}", told.constituents, told.date, price
        )
        return self.sheet.money("market_value", label, value, "sheet Closing")

    def _points(self, start: Start, divisor: Term) -> Term:
        part, label = ("net", "Dividends after tax") if self.series == "net" else ("whole", "Dividends")
        paid = self.inputs.payments("Dividends", "Ordinary dividends", start.dividends, start.eve, part)
        dividends = self.sheet.money("dividends", label, paid, "sheet Dividends")
        return self.sheet.line("dividend_points", "Dividend points", dividends / divisor, f"{label.lower()} / divisor")

    def ordinary_day(self, start: Start) -> tuple[Term, str]:
        """The level's formula, and the same in words."""
        sheet, series, base = self.sheet, self.series, self.base
        sheet.section(f"Previous close, {start.eve}")
        before = self._previous(start, base, f"previous_{base.replace('-', '_')}_level")
        own = before if series in (base, "expiration") else self._previous(start, series, "previous_level")
        source = self._published(base, start.eve)
        previous = sheet.money("previous_value", "Previous market value", start.previous.market_value, source)
        opening = self._opening_value(start, previous)
        words = "opening market value" if opening.text == "opening_value" else "(opening market value + added back)"
        divisor = sheet.line("divisor", "Divisor", opening / before, f"{words} / previous {base} level")
        sheet.section("Close")
        value = self._closing_value(self.told)
        if series in REINVESTING:
            level = sheet.line("price_level", f"{base.capitalize()} level", value / divisor, "market value / divisor")
            words = f"previous {series} level × ({base} level + dividend points) / previous {base} level"
            return own * (level + self._points(start, divisor)) / before, words
        if series != "dividend-points":
            return value / divisor, "market value / divisor"
        resets = start.points_so_far != own.value
        words = "none: the sum starts anew after its yearly reset" if resets else "the previous level"
        carried = sheet.line("points_carried", "Points carried over", ZERO if resets else own, words)
        return carried + self._points(start, divisor), "points carried over + dividend points"

    def base_date(self, at_closes: Explanation) -> tuple[Term, str]:
        """`at_closes` explains the series whose divisor this one uses."""
        sheet, source = self.sheet, f"the definition, {self.told.basis['definition']}"
        sheet.section("Base date")
        base_value = sheet.line("base_value", f"Base value of the {self.base} series", at_closes.level, source)
        value = self._closing_value(at_closes)
        divisor = sheet.line("divisor", "Divisor", value / base_value, "market value / base value")
        if self.series == self.base:
            return value / divisor, "market value / divisor"
        if self.series == "expiration" and self.told.level != at_closes.level:
            at_vwaps = self.inputs.members("VWAPs", "Members at VWAPs", self.told.constituents, self.told.date, "VWAP")
            at_vwaps = sheet.money("vwap_value", "Market value at VWAPs", at_vwaps, "sheet VWAPs")
            return at_vwaps / divisor, "market value at VWAPs / divisor"
        own = sheet.line("own_base_value", f"Base value of the {self.series} series", self.told.level, source)
        return own, "the series starts at its base value"

    def finish(self, formula: Term, words: str) -> None:
        sheet, told = self.sheet, self.told
        level = sheet.line("level", "Level", formula, words, TOTAL)
        sheet.section("Check")
        published = sheet.line(
            "published_level", "Published level", told.level, self._published(told.series, told.date)
        )
        sheet.line("difference", "Difference", level - published, "level − published level")
        sheet.check("level_check", "Level = published level", level, published, LEVEL_TOLERANCE)
        sheet.section("Taken from the ledger at")
        sheet.fill(0, "Position", None, str(told.position))
        sheet.row += 1
        sheet.fill(0, "Hash", None, self.view.family.hash)
        for name, source in told.basis.items():
            sheet.row += 1
            sheet.fill(0, name.capitalize(), None, str(source))


def write_workbook(draft: Path, view: View, symbol: str, series: str, day: dt.date) -> None:
    explainer, values = closed_day(view, symbol, series, day)
    told = explainer.explanation(values)
    with new_book(draft, streaming=False) as book:
        workbook = _Workbook(book, view, explainer, told)
        if explainer.start:
            workbook.finish(*workbook.ordinary_day(explainer.start))
        else:
            at_closes = closed_day(view, symbol, DIVISOR_OF[series], day)[0].explanation(values)
            workbook.finish(*workbook.base_date(at_closes))
