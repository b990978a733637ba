"""Where each event of the family's stream is, so that a command reads only the days that it needs."""

import datetime as dt
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress

from ledger.chain import GENESIS

_NO_DAY = 0
_NO_REACH = dt.date.max.toordinal()


@dataclass
class Catalog:
    """Entry n − 1 describes position n. `hash` is that of the last saved event."""

    hash: str = GENESIS
    names: list[str] = field(default_factory=list)
    topics: bytearray = field(default_factory=bytearray)
    days: "array[int]" = field(default_factory=lambda: array("i"))
    reaches: "array[int]" = field(default_factory=lambda: array("i"))
    _by_topic: dict[str, dict[int, list[int]]] = field(default_factory=dict, compare=False, repr=False)
    _days_of: dict[str, list[dt.date]] = field(default_factory=dict, compare=False, repr=False)

    def __len__(self) -> int:
        return len(self.topics)

    def add(self, topic: str, day: dt.date | None, reach: dt.date | None) -> None:
        if topic not in self.names:
            self.names.append(topic)
        self.topics.append(self.names.index(topic))
        self.days.append(day.toordinal() if day else _NO_DAY)
        self.reaches.append(reach.toordinal() if reach else _NO_REACH)
        if topic in self._by_topic:
            self._days_of.pop(topic, None)
            self._by_topic[topic].setdefault(self.days[-1], []).append(len(self))

    def through(self, position: int, digest: str) -> "Catalog":
        # Names are numbered in the order of first use, so those of later topics are the last ones.
        names = list(self.names)
        while names and self.topics.find(len(names) - 1, 0, position) < 0:
            names.pop()
        return Catalog(digest, names, self.topics[:position], self.days[:position], self.reaches[:position])

    def hide(self, positions: Sequence[int]) -> None:
        """File events under no topic, so that no search finds them."""
        if "" not in self.names:
            self.names.append("")
        for position in positions:
            self.topics[position - 1] = self.names.index("")
        self._by_topic.clear()
        self._days_of.clear()

    def topic_at(self, position: int) -> str:
        return self.names[self.topics[position - 1]]

    def day_at(self, position: int) -> dt.date | None:
        return dt.date.fromordinal(day) if (day := self.days[position - 1]) != _NO_DAY else None

    def positions(self, topic: str) -> list[int]:
        if topic not in self.names:
            return []
        matches = bytearray(256)
        matches[self.names.index(topic)] = 1
        return list(compress(range(1, len(self) + 1), self.topics.translate(matches)))

    def next_of(self, topic: str, position: int) -> int | None:
        """The first position of a topic from this one on."""
        return (self.topics.find(self.names.index(topic), position - 1) + 1 or None) if topic in self.names else None

    def positions_on(self, topic: str, day: dt.date) -> Sequence[int]:
        filed = self._by_topic.get(topic)
        return (self._filed(topic) if filed is None else filed).get(day.toordinal(), ())

    def days_of(self, topic: str) -> list[dt.date]:
        if topic not in self._days_of:
            self._days_of[topic] = list(map(dt.date.fromordinal, sorted(self._filed(topic).keys() - {_NO_DAY})))
        return list(self._days_of[topic])

    def reach(self, after: int, through: int | None = None) -> dt.date:
        """The earliest day whose calculation the events between two positions can change."""
        return dt.date.fromordinal(min(self.reaches[after:through], default=_NO_REACH))

    def _filed(self, topic: str) -> dict[int, list[int]]:
        filed = self._by_topic.get(topic)
        if filed is None:
            filed = self._by_topic[topic] = {}
            for position in self.positions(topic):
                filed.setdefault(self.days[position - 1], []).append(position)
        return filed
