"""A market that can go on without an action that cannot be applied, for the indexes that it does not concern."""

import datetime as dt
from collections.abc import Callable

from events.actions import Action
from events.facts import Listing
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
    """`set_aside` has the actions that are left out, and the changes of currency that lack their rate.

    Each has its refusal. No checkpoint is taken while there is one.
    """

    set_aside: tuple[tuple[Action | Listing, Refusal], ...] = ()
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

    def rate_for(self, security: str, base: str, quote: str, day: dt.date) -> float:
        try:
            return super().rate_for(security, base, quote, day)
        except Refusal as refusal:
            for row in self.relistings.get(self.day, ()) if self.listing[security].currency == base else ():
                if (row.security, row.currency) == (security, quote):
                    self._leave_unconverted(row, refusal)
                    return 1.0
            for name, child in self.state.untraded.items():
                if security == name or security in child.ratios:
                    self._blamed = child.action, refusal
            raise

    def _leave_unconverted(self, row: Listing, refusal: Refusal) -> None:
        """The share keeps its figures in the old currency. Every index that could use them stops."""
        if all(each != row for each, _ in self.set_aside):
            told = f"{row.security} changes its currency on {self.day}. "
            self.set_aside += ((row, Refusal([each._replace(cause=told + each.cause) for each in refusal.problems])),)

    def _left_out(self) -> set[_Name]:
        return {self._name(each) for each, _ in self.set_aside if isinstance(each, Action)}

    def _share(self, security: str) -> str:
        return self.companies.share_of(security)

    def _name(self, action: Action) -> _Name:
        return action.day, action.action, self._share(action.security)

    def actions_on(self, day: dt.date) -> list[Action]:
        actions = super().actions_on(day)
        if actions and self.set_aside:
            left_out = self._left_out()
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
            if self._name(blamed[0]) in self._left_out():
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
        for fact, refusal in self.set_aside:
            if isinstance(fact, Action):
                shares = {self._share(name) for name in (fact.security, fact.other) if name}
                listings = [listing for listing in self.listing.values() if self._share(listing.security) in shares]
            else:
                listings = [entry.fact for entry in self.reference.listings[fact.security]]
            if (isinstance(fact, Action) and fact.index == index.symbol) or any(
                each.security in held or (is_choosing and each.exchange in index.exchanges) for each in listings
            ):
                raise refusal
