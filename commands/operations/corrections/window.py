"""Which of a correction's new values may be restated: those within six months of their index's business date."""

import datetime as dt
from collections.abc import Iterator

from events.publications import LevelsPublished, LevelsRecorded, LevelsRestated
from ledger.eras import Eras
from ledger.errors import Problem
from ledger.reference import Reference
from ledger.rules.window import window_start
from projections.recheck import Impact, moves
from projections.view import first_unpublished


class Window:
    """`own` has the business date of each index for which it is not the ledger's. A ceased index has the ledger's."""

    def __init__(self, reference: Reference) -> None:
        self.business_date = reference.business_date if reference.last_published else None
        eras = Eras(reference)
        started = (symbol for symbol in reference.indexes if reference.published_through(symbol))
        dates = {symbol: first_unpublished(eras, symbol) for symbol in started}
        self.own = {symbol: day for symbol, day in dates.items() if day and day != self.business_date}

    def _business_date(self, symbol: str) -> dt.date:
        assert self.business_date is not None, "only a published value is restated"
        return self.own.get(symbol, self.business_date)

    def _is_before(self, symbol: str, day: dt.date) -> bool:
        return day < window_start(self._business_date(symbol))

    def breach(self, impact: Impact, way_out: str) -> list[Problem]:
        for day, pairs in impact.values.items():
            for symbol in (symbol for symbol, pair in pairs.items() if moves(*pair) and self._is_before(symbol, day)):
                business_date, whose = self._business_date(symbol), f"{symbol}'s" if symbol in self.own else "the"
                cause = (
                    f"This would move values from {day}, but on {whose} business date {business_date} the earliest "
                    f"day that can be restated is {window_start(business_date)}"
                )
                return [Problem(cause, way_out)]
        return []

    def restatements(self, impact: Impact, eras: Eras) -> Iterator[LevelsRecorded]:
        """A day before the window can only have gained a series, which is a publication and no restatement."""
        for day, pairs in impact.values.items():
            calculation = eras.on(day).calculation
            if gained := {symbol: new for symbol, (_, new) in pairs.items() if new and self._is_before(symbol, day)}:
                yield LevelsPublished(date=day, calculation=calculation, values=gained)
            if restated := {symbol: new for symbol, (_, new) in pairs.items() if not self._is_before(symbol, day)}:
                yield LevelsRestated(
                    date=day,
                    calculation=calculation,
                    values={symbol: new for symbol, new in restated.items() if new},
                    withdrawn=tuple(symbol for symbol, new in restated.items() if new is None),
                    carried=tuple(impact.carried.get(day, ())) or None,
                )
