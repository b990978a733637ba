"""Turn a file's mentions of securities into ledger ids, and account for those that cannot be turned."""

import datetime as dt
from array import array
from collections.abc import Callable, Sequence

from commands.inputs.readers import kinds
from commands.inputs.readers.directory import Directory, Mention, exchange_code
from commands.inputs.readers.grids import Batch, Feed
from commands.inputs.readers.report import quoted
from commands.inputs.readers.words import trimmed
from projections.report import counted, some

# Columns that are not recorded with a row, but help to tell its security.
QUALIFIERS = ("isin", "exchange", "currency")

OTHER_INSTRUMENTS = "Rows of post-trade files for instruments or venues that the ledger does not follow, all skipped"

Key = str | tuple[str, ...]


def _mention(key: Key) -> Mention:
    if isinstance(key, str):
        return Mention(trimmed(key))
    name, isin, exchange, currency = map(trimmed, key)
    return Mention(name, isin.upper(), exchange_code(exchange), currency if currency == "GBp" else currency.upper())


class Resolver:
    """`day_of` reads a row's date. It is asked only for a name whose meaning has changed over time."""

    def __init__(
        self, feed: Feed, directory: Directory, skip_unknown: bool, day_of: Callable[[str], dt.date | None]
    ) -> None:
        self._feed, self._directory, self._report, self._day_of = feed, directory, feed.report, day_of
        # A basket is whole or wrong.
        self._may_skip = feed.kind is not kinds.BASKETS
        self.skips_unknown = (skip_unknown or feed.is_whole_market) and self._may_skip
        self._found: dict[Key, str] = {}
        self._others: dict[tuple[Key, dt.date | None], list[str]] = {}
        self._is_dated: dict[Key, bool] = {}
        self._lines: dict[tuple[str, Mention], array[int]] = {}
        self._failed_on: dict[Mention, dt.date | None] = {}

    def column(self, batch: Batch, name: str, qualifiers: Sequence[str], dropped: set[int]) -> list[str]:
        """The ids. Rows that cannot be resolved join `dropped`; a row that names no security gets ""."""
        keys = self._keys(batch, name, qualifiers)
        try:
            return list(map(self._found.__getitem__, keys))
        except KeyError:
            for key in set(keys).difference(self._found, self._is_dated):
                self._look_up(key)
        ids = [self._found.get(key, "") for key in keys]
        dates = batch.columns.get(self._feed.kind.needs[0])
        for row, key in enumerate(keys):
            if key in self._is_dated:
                day = self._day_of(dates[row]) if dates and self._is_dated[key] else None
                if (key, day) not in self._others:
                    self._others[key, day] = self._candidates(_mention(key), day)
                if len(candidates := self._others[key, day]) == 1:
                    ids[row] = candidates[0]
                elif row not in dropped:
                    self._failed_on.setdefault(mention := _mention(key), day)
                    self._lines.setdefault((name, mention), array("q")).append(batch.lines[row])
                    dropped.add(row)
        return ids

    def _keys(self, batch: Batch, name: str, qualifiers: Sequence[str]) -> Sequence[Key]:
        if not any(qualifier in batch.columns for qualifier in qualifiers):
            return batch.columns[name]
        blank = [""] * len(batch.lines)
        columns = [batch.columns.get(column, blank) if column in qualifiers else blank for column in QUALIFIERS]
        return list(zip(batch.columns[name], *columns, strict=True))

    def _look_up(self, key: Key) -> None:
        mention = _mention(key)
        candidates = self._directory.candidates(mention) if str(mention) else [""]
        is_dated = bool(str(mention)) and self._directory.depends_on_day(mention, self._feed.naming)
        if len(candidates) == 1 and not is_dated:
            self._found[key] = candidates[0]
        else:
            self._is_dated[key] = is_dated

    def _candidates(self, mention: Mention, day: dt.date | None) -> list[str]:
        directory = self._directory
        return directory.candidates_on(mention, day, self._feed.naming) if day else directory.candidates(mention)

    def finish(self) -> None:
        """One problem for each security, or one record of all that --skip-unknown passed over."""
        skipped: dict[Mention, array[int]] = {}
        for (column, mention), lines in self._lines.items():
            if mention.name in self._directory.faulty:
                continue
            # An action on a known security is never skipped for its `other`: the index would miss the action.
            if self.skips_unknown and column == "security" and not self._is_doubtful(mention):
                skipped[mention] = lines
            else:
                cause, way_out = self._explanation(column, mention)
                self._report.problem(f"{cause} ({counted(len(lines), 'row')})", way_out, lines[0])
        if skipped:
            names = sorted({str(mention) for mention in skipped})
            every_line = [line for lines in skipped.values() for line in lines]
            self._report.disregard("unknown security", every_line, names)
            if self._feed.is_whole_market:
                self._report.intake.totals[OTHER_INSTRUMENTS] += len(every_line)
            else:
                self._report.remark(f"Skipped {counted(len(every_line), 'row')} of unknown securities: {some(names)}.")

    def _is_doubtful(self, mention: Mention) -> bool:
        """Several securities fit, or one does on this exchange in another currency. That is not being unknown."""
        day = self._failed_on[mention]
        return bool(self._candidates(mention._replace(currency="") if mention.exchange or day else mention, day))

    def _explanation(self, column: str, mention: Mention) -> tuple[str, str]:
        directory, subject = self._directory, f"{column} {quoted(str(mention))}"
        day = self._failed_on[mention]
        if candidates := self._candidates(mention, day):
            way_out = "Give the ledger's id (with --security, for a file on one security), or give --exchange."
            return f"{subject} may be {' or '.join(map(directory.described, candidates))}", way_out
        add = "Add it with a securities file"
        may_skip = column == "security" and self._may_skip
        way_out = f"{add}, or skip such rows with --skip-unknown." if may_skip else f"{add}."
        if day and (others := self._candidates(mention._replace(currency=""), day)):
            then = f"{others[0]} was listed in {directory.in_force(others[0], day).currency}"
            return (
                f"{subject} is given in {mention.currency} on {day}, when {then}",
                "Mend the rows, or its securities rows.",
            )
        if day and (
            former := [each for each in directory.candidates(mention) if directory.gave_up(each, mention, day)]
        ):
            cause = f"{subject} was no longer the ticker of {former[0]} on {day}, and may be another company's"
            return cause, f"If it is {former[0]}, give that id in a column named security. If not: {way_out}"
        if others := directory.candidates(Mention(mention.name, mention.isin)):
            stated = ", ".join(filter(None, (mention.exchange, mention.currency)))
            known = some(map(directory.described, others))
            return f"{subject} is given as ({stated}), but the ledger has only {known}", f"Mend the rows. Or: {way_out}"
        return f"{subject} is not a known security", way_out
