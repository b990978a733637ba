"""The rules that `what-if` tries, each staged on a fork of the ledger that is never saved."""

import datetime as dt
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any

from pydantic import ValidationError
from pydantic_core import to_jsonable_python

from commands.inputs.calendars import cover, require_exchange
from commands.inputs.definitions import check_changes, definition_refusal, parse_toml, read_definition, read_toml
from commands.inputs.settings import each_value, merged, parse_setting
from commands.inputs.staging.typed import COMMAND_LINE
from commands.session import Location, now
from events.base import Source
from events.facts import Amendment
from events.methodology import AMENDABLE, Change, Definition, IndexDefined
from events.recordings import FactsWithdrawn, MethodologyAmended
from ledger.chain import Stamp
from ledger.eras import Eras
from ledger.errors import Refusal
from ledger.facts import all_entries
from ledger.reference import Methodology, Reference, overlay
from ledger.rules.trading_days import ONE_DAY
from projections.view import View

MOST_ALTERNATIVES = 24
_CHANGEABLE = (*AMENDABLE, "schedule")

Settings = dict[str, Any]


@dataclass(frozen=True)
class Alternative:
    """`settings` are laid over the index's own definition, or over the one in `text` if that `is_whole`."""

    label: str
    settings: Settings
    text: str
    source: Source
    is_whole: bool


@dataclass(frozen=True)
class Staged:
    """An alternative on its fork. Its rules decide what takes effect from `since`."""

    view: View
    index: Methodology
    since: dt.date
    remarks: list[str]


def _choices(settings: Sequence[str]) -> list[list[str]]:
    """For each name, its `name=value` texts."""
    values: dict[str, dict[str, None]] = {}
    for setting in [settings] if isinstance(settings, str) else settings:
        name, _, given = (part.strip() for part in setting.partition("="))
        if not name or not all(each := list(each_value(given))):
            raise Refusal(f"{setting!r} lacks a name or a value", "Write it as caps.scheduled.limit=0.1.")
        values.setdefault(name, {}).update(dict.fromkeys(each))
    return [[f"{name}={value}" for value in values[name]] for name in values]


def alternatives(path: Location | None, settings: Sequence[str]) -> list[Alternative]:
    """One for each combination of the settings' values."""
    text, source = read_toml(path) if path else ("", COMMAND_LINE)
    fields, choices = parse_toml(text, source.file), _choices(settings)
    if not fields and not choices:
        raise Refusal("There is nothing to try", "Name a TOML file, or give --set, as in caps.scheduled.limit=0.1.")
    if (count := math.prod(map(len, choices))) > MOST_ALTERNATIVES:
        raise Refusal(f"These values make {count:,} combinations", f"Try {MOST_ALTERNATIVES} at most in one go.")
    is_whole, found = "symbol" in fields, []
    for chosen in product(*choices):
        changed = reduce(merged, map(parse_setting, chosen), {} if is_whole else fields)
        label = ", ".join([source.file] * bool(path) + list(chosen))
        found.append(Alternative(label, changed, text, source, is_whole))
    return found


def _without(change: Mapping[str, Any], settings: Mapping[str, Any]) -> Settings:
    """A dated change, less what would undo the settings."""
    kept = {}
    for name, value in change.items():
        if name not in settings:
            kept[name] = value
        elif isinstance(value, dict) and isinstance(settings[name], dict) and (rest := _without(value, settings[name])):
            kept[name] = rest
    return kept


def _amendments(reference: Reference, symbol: str) -> dict[dt.date, Settings]:
    facts = (entry.fact for entry in all_entries(reference.family, Amendment))
    return {fact.date: fact.settings for fact in facts if fact.index == symbol}


class _Staging:
    def __init__(self, view: View, index: Methodology, alternative: Alternative) -> None:
        self.actual, self.alternative, self.settings = index, alternative, alternative.settings
        self.text, self.file = alternative.text, alternative.source.file
        self.view, self.remarks = view.fork(), list[str]()
        self.indexes = list(view.reference.indexes.values())
        self.view.family.stamp = Stamp(now(), "reader", "what-if")

    def _overruled(self, day: dt.date, change: Settings, since: dt.date) -> Settings:
        """What is left of one of the index's own dated changes."""
        rest = _without(change, self.settings) if day >= since else change
        if rest != change:
            self.remarks.append(f"The settings also take the place of the change of {self.actual.symbol} on {day}.")
        return rest

    def _amend(self, symbol: str, edit: Callable[[dt.date, Settings], Settings], *days: dt.date) -> None:
        """Put the index's amendments, and any of `days` that has none yet, through `edit`."""
        family = self.view.family
        eras = [(era.family.until, _amendments(era, symbol)) for _, era in Eras(self.view.reference).since(dt.date.min)]
        for day in sorted({*days, *(day for _, amendments in eras for day in amendments)}):
            versions = [amendments.get(day, {}) for until, amendments in eras if day < until]
            edited = [edit(day, version) for version in versions]
            if edited == versions:
                continue
            if any(version != edited[0] for version in edited):
                cause = f"These settings would change a part of the amendment of {day}, which was corrected forward"
                raise Refusal(cause, "Give all of its settings, or a later --from, or a whole definition.")
            if edited[0]:
                fact = Amendment(date=day, index=symbol, settings=edited[0], reason="what-if")
                family.record(MethodologyAmended(date=day, source=self.alternative.source, lines="0", rows=(fact,)))
            else:
                family.record(FactsWithdrawn(kind=Amendment.kind, date=day, keys=((symbol,),)))

    def _laid_over(self, definition: Definition, since: dt.date) -> Definition:
        """With the settings from `since` on. None of its own later changes undoes them."""
        fields = definition.model_dump(exclude_none=True)
        fields["changes"] = [
            {"date": change.date, "settings": rest}
            for change in definition.changes
            if (rest := self._overruled(change.date, change.settings, since))
        ]
        return self._valid(overlay(fields, self.settings) if since == dt.date.min else fields)

    def _valid(self, fields: Settings) -> Definition:
        try:
            return Definition.model_validate(fields)
        except ValidationError as error:
            raise definition_refusal(error, self.text, self.file) from None

    def _define(self, definition: Definition) -> None:
        for exchange in definition.exchanges:
            require_exchange(self.view, exchange)
        cover(self.view, definition.exchanges, [definition.base_date])
        for each in (*self._followers(definition.symbol), definition):
            self.view.family.record(IndexDefined(definition=each, source=self.alternative.source))

    def _followers(self, symbol: str) -> list[Definition]:
        """The indexes derived from this one are not replayed, so they must not insist on a series or symbol of it."""
        followers = (each for each in self.indexes if each.underlying and each.underlying.symbol == symbol)
        plain = {"underlying": symbol, "underlying_series": None}
        return [each.definition.model_copy(update=plain) for each in followers]

    def check(self, definition: Definition) -> None:
        """Only --from can change the schedule from a date, which the definition's own changes cannot."""
        check_changes(definition, (), self.text, self.file)
        amendments = _amendments(self.view.reference, definition.symbol)
        changes = [Change(date=day, settings=settings) for day, settings in amendments.items()]
        check_changes(definition, changes, self.text, self.file, _CHANGEABLE)

    def always(self) -> Definition:
        """As if the index had been defined with the settings."""
        if "symbol" in self.settings:
            raise Refusal("The symbol is no rule", "Leave it out, or give a whole definition in a file.")
        definition = self._laid_over(self.actual.definition, dt.date.min)
        self._amend(definition.symbol, lambda day, change: self._overruled(day, change, dt.date.min))
        self._define(definition)
        return definition

    def amended(self, since: dt.date) -> Definition:
        """As if `amend` had laid the settings over it from a day on."""
        if fixed := sorted((self.settings.keys() & Definition.model_fields.keys()) - set(_CHANGEABLE)):
            raise Refusal(f"{', '.join(fixed)} cannot change from a date", "Leave out --from to try it from the start.")
        self._valid(overlay(self.actual.on(since).model_dump(exclude_none=True), self.settings))

        def edit(day: dt.date, change: Settings) -> Settings:
            return merged(
                self._overruled(day, change, since), to_jsonable_python(self.settings) if day == since else {}
            )

        definition = self._laid_over(self.actual.definition, since)
        self._amend(definition.symbol, edit, since)
        if definition.changes != self.actual.definition.changes:
            self._define(definition)
        return definition

    def anew(self, day: dt.date | None) -> Definition:
        """A whole definition. From a day, it starts at the index's levels of the close before."""
        fields, own = parse_toml(self.text, self.file), self.actual.definition
        base: Settings = {name: getattr(own, name) for name in ("base_date", "base_value") if name not in fields}
        if day and (stated := sorted(self.settings.keys() & {"base_date", "base_value", "base_values"})):
            raise Refusal(f"--from starts the definition, so it takes no {stated[0]}", "Give one or the other.")
        if day:
            base["base_date"] = max(self.view.levels(own.symbol, "price", last=day - ONE_DAY))
        definition = self._laid_over(read_definition(self.view.reference, self.text, self.file, base), dt.date.min)
        if day:
            levels = self.view.family.values(definition.base_date)[own.symbol].levels
            definition = _starting_at(definition, levels)
        if not (definition.selects or definition.underlying or definition.symbol in self.view.reference.indexes):
            # Its members can come only from baskets, and those name the index.
            definition = definition.model_copy(update={"symbol": own.symbol})
        self._amend(definition.symbol, lambda day, change: {})
        self._define(definition)
        return definition


def _starting_at(definition: Definition, levels: Mapping[str, float]) -> Definition:
    if definition.underlying:
        return definition
    bases = {series: levels[series] for series in definition.series if series in levels and series != "expiration"}
    return definition.model_copy(update={"base_value": levels["price"], "base_values": bases})


def stage(view: View, index: Methodology, alternative: Alternative, day: dt.date | None) -> Staged:
    """`day` is the first under the other rules. It lies after the index's base date, or is None for all of its days."""
    staging, since = _Staging(view, index, alternative), dt.date.min
    if alternative.is_whole:
        definition = staging.anew(day)
    elif day:
        definition, since = staging.amended(day), day
    else:
        definition = staging.always()
    staging.check(definition)
    staging.view.refresh()
    staged = staging.view.reference.indexes[definition.symbol]
    if len({each.reconstitutes_daily for _, each in staged.dated}) > 1:
        raise Refusal("A daily schedule cannot begin or end on a date", "Leave out --from to try it from the start.")
    base_date = staged.definition.base_date
    if not staged.days.is_open(base_date):
        way_out = f"Take {staged.days.shift(base_date, -1)} or {staged.days.shift(base_date, 1)}."
        raise Refusal(f"The base date {base_date} is not a trading day", way_out)
    if staged.underlying and base_date < (first := staged.underlying.definition.base_date):
        raise Refusal(f"The base date {base_date} lies before that of its underlying", f"Take {first} or later.")
    return Staged(staging.view, staged, since, staging.remarks)
