"""A market that can go on without an action that cannot be applied, for the indexes that it does not concern."""

import datetime as dt
from collections.abc import Callable

from events.actions import Action
from ledger.errors import Damage, Refusal
from ledger.rules.trading_days import ONE_DAY
from projections.index.context import Index
from projections.market.closes import CloseReader
from projections.market.closing import close_market
from projections.market.market import Market
from projections.market.opening import open_market
from projections.market.state import MarketState

_Name = tuple[dt.date, str, str]


class RecoveringMarket(Market):
    """`set_aside` has the actions that are left out, each with its refusal. No checkpoint is taken while it has one."""

    set_aside: tuple[tuple[Action, Refusal], ...] = ()
    _blamed: tuple[Action, Refusal] | None = None

    def refusal(self, action: Action, cause: str, way_out: str = "Mend or withdraw it with `correct`.") -> Refusal:
        self._blamed = action, super().refusal(action, cause, way_out)
        return self._blamed[1]

    def attempt(self, action: Action, step: Callable[[Market, Action], None]) -> None:
        try:
            super().attempt(action, step)
        except Refusal as refusal:
            self._blamed = action, refusal
            raise

    def in_own_currency(self, action: Action, amount: str | None, day: dt.date) -> float:
        try:
            return super().in_own_currency(action, amount, day)
        except Refusal as refusal:
            self._blamed = action, refusal
            raise

    def _share(self, security: str) -> str:
        return self.companies.share_of(security)

    def _name(self, action: Action) -> _Name:
        return action.day, action.action, self._share(action.security)

    def actions_on(self, day: dt.date) -> list[Action]:
        actions = super().actions_on(day)
        if actions and self.set_aside:
            left_out = {self._name(action) for action, _ in self.set_aside}
            return [action for action in actions if self._name(action) not in left_out]
        return actions

    def recover(self, refusal: Refusal, start: dt.date, *, closed: bool) -> None:
        """Set the refused action aside, and come back to today's open or close. Raises a refusal that blames none.

        The action may be half applied, so the market starts again after `start`. Copying the state before each action
        would be quicker here, but every replay would pay for it.
        """
        day, held, rates = self.day, self.opening.held, self.rates
        while True:
            blamed, edition = self._blamed, self.edition
            if isinstance(refusal, Damage) or blamed is None or blamed[1] is not refusal:
                raise refusal
            if any(self._name(action) == self._name(blamed[0]) for action, _ in self.set_aside):
                raise refusal
            self.set_aside += (blamed,)
            super().__init__(self.reference, MarketState.empty(), start, self.former_rules)
            self.edition, self.rates = edition + 1, rates
            try:
                return self._replay(day, held if closed else None)
            except Refusal as another:
                refusal = another

    def _replay(self, day: dt.date, held: set[str] | None) -> None:
        reader = CloseReader(self)
        while self.day + ONE_DAY < day:
            open_market(self, self.day + ONE_DAY)
            close_market(self, reader)
        open_market(self, day)
        if held is not None:
            self.opening.held = held
            close_market(self, reader)

    def require_unconcerned(self, index: Index) -> None:
        """Refuse an index that holds a share whose action is set aside, is about to, or is choosing among its kind."""
        if not self.set_aside or index.methodology.underlying:
            return
        state = index.state
        baskets = [state.basket, *(pending.basket for pending in state.pending.values() if pending.basket)]
        held = {name for basket in baskets for name in (*basket.shares, *basket.awaited, *basket.departed)}
        is_choosing = index.daily or bool(state.reference_data) or (index.definition.selects and state.day is None)
        for action, refusal in self.set_aside:
            shares = {self._share(name) for name in (action.security, action.other) if name}
            listings = [listing for listing in self.listing.values() if self._share(listing.security) in shares]
            if action.index == index.symbol or any(
                each.security in held or (is_choosing and each.exchange in index.exchanges) for each in listings
            ):
                raise refusal
