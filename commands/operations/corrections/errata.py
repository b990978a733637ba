"""Which errata touch a ledger of calculation 1, and what each moves."""

import datetime as dt
from collections.abc import Iterator, Sequence

from commands.queries.notice import restated
from events.base import CALCULATION, Model
from events.corrections import CalculationAdopted, Choice
from ledger.errors import Damage, Refusal
from projections.engine import Engine
from projections.errata import ERRATA
from projections.recheck import recheck
from projections.report import counted, some
from projections.view import View

Holdings = dict[str, list[dict[str, float]]]


class ErratumFound(Model):
    """What mending this erratum alone does. `points` is the largest move of a level. `moves` tells it in words."""

    erratum: str
    fault: str
    moves: str
    indexes: tuple[str, ...] = ()
    values: int = 0
    first: dt.date | None = None
    last: dt.date | None = None
    points: float | None = None
    decisions: int = 0


def _holdings(engine: Engine | None) -> Holdings:
    """Each index's shares after the last close: those in force, those that the next open brings, and those to come."""
    found: Holdings = {}
    for symbol, index in engine.indexes.items() if engine else ():
        state = index.state
        baskets = [state.basket, *(due.basket for _, due in sorted(state.pending.items()) if due.basket)]
        found[symbol] = [{name: basket.index_shares(name) for name in basket.shares} for basket in baskets]
        found[symbol].append({name: float(update.shares) for name, update in state.updates.items()})
    return found


class _Search:
    def __init__(self, view: View, choice: Choice | None, last: dt.date) -> None:
        self.choice, self.holdings = choice, _holdings(view.engine(last))
        self.trial = view.fork()
        self.trial.family.record(CalculationAdopted(calculation=CALCULATION))
        self.trial.refresh()
        # `redo` also reopens decisions that were kept earlier, which is no erratum's doing.
        self.base = recheck(self.trial, choice, errata=ERRATA) if choice == "redo" else None
        if self.base:
            self.holdings = _holdings(self.base.engine)

    def _mending(self, names: Sequence[str]) -> ErratumFound | None:
        named = {"erratum": names[0], "fault": ERRATA[names[0]].fault}
        try:
            impact = recheck(self.trial, self.choice, errata=ERRATA.keys() - names)
        except Damage:
            raise
        except Refusal as refusal:
            return ErratumFound.model_validate(named | {"moves": f"the calculation stops: {refusal}"})
        earlier = set(restated(self.base.values)) if self.base else set()
        values = [row for row in restated(impact.values) if row not in earlier]
        decisions = [each for each in impact.decisions if not (self.base and each in self.base.decisions)]
        holding = [symbol for symbol, held in _holdings(impact.engine).items() if held != self.holdings.get(symbol)]
        if not (indexes := sorted({*(row.index for row in values), *(each.index for each in decisions), *holding})):
            return None
        days = [row.date for row in values]
        points = max((row.points for row in values if row.points), key=abs, default=None)
        period = " to ".join(map(str, sorted({min(days), max(days)}))) if days else ""
        told = [f"{counted(len(values), 'value')} of {period}"] if values else []
        told += [f"by up to {points:+.4g} points"] if points else []
        told += [counted(len(decisions), "decision")] if decisions else []
        told += ["index shares in force or to come"] if holding else []
        figures = {"values": len(values), "decisions": len(decisions), "points": points, "indexes": indexes}
        span = {"first": min(days, default=None), "last": max(days, default=None)}
        return ErratumFound.model_validate(named | figures | span | {"moves": f"{some(indexes)}: {', '.join(told)}"})

    def among(self, names: Sequence[str]) -> Iterator[ErratumFound]:
        """Each trial replays the whole ledger, and few errata touch any one. So they are tried by halves."""
        if not names or (found := self._mending(names)) is None:
            return
        if len(names) == 1:
            yield found
        else:
            yield from self.among(names[: len(names) // 2])
            yield from self.among(names[len(names) // 2 :])


def errata_touching(view: View, choice: Choice | None) -> tuple[ErratumFound, ...]:
    last = view.reference.last_published
    return tuple(_Search(view, choice, last).among(sorted(ERRATA))) if last else ()
