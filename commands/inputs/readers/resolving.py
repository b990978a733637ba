"""Turn a file's mentions of securities into ledger ids, and account for those that cannot be turned."""

from array import array
from collections.abc import Sequence

from commands.inputs.readers.directory import Directory, Mention, exchange_code
from commands.inputs.readers.grids import Batch
from commands.inputs.readers.report import Report, quoted
from commands.inputs.readers.words import trimmed
from projections.report import counted, some

# Columns that are not recorded with a row, but help to tell its security.
QUALIFIERS = ("isin", "exchange", "currency")

Key = str | tuple[str, ...]


def _mention(key: Key) -> Mention:
    if isinstance(key, str):
        return Mention(trimmed(key))
    name, isin, exchange, currency = map(trimmed, key)
    return Mention(name, isin.upper(), exchange_code(exchange), currency if currency == "GBp" else currency.upper())


class Resolver:
    def __init__(self, directory: Directory, report: Report, skip_unknown: bool, may_skip: bool) -> None:
        self._directory, self._report, self._may_skip = directory, report, may_skip
        self.skips_unknown = skip_unknown and may_skip
        self._found: dict[Key, str] = {}
        self._failed: dict[Key, Mention] = {}
        self._lines: dict[tuple[str, Mention], array[int]] = {}

    def column(self, batch: Batch, name: str, qualifiers: Sequence[str], dropped: set[int]) -> list[str]:
        """The ids. Rows that cannot be resolved join `dropped`; a row that names no security gets ""."""
        keys = self._keys(batch, name, qualifiers)
        try:
            return list(map(self._found.__getitem__, keys))
        except KeyError:
            for key in set(keys).difference(self._found, self._failed):
                self._look_up(key)
        for row, key in enumerate(keys):
            if key in self._failed and row not in dropped:
                self._lines.setdefault((name, self._failed[key]), array("q")).append(batch.lines[row])
                dropped.add(row)
        return [self._found.get(key, "") for key in keys]

    def _keys(self, batch: Batch, name: str, qualifiers: Sequence[str]) -> Sequence[Key]:
        if not any(qualifier in batch.columns for qualifier in qualifiers):
            return batch.columns[name]
        blank = [""] * len(batch.lines)
        columns = [batch.columns.get(column, blank) if column in qualifiers else blank for column in QUALIFIERS]
        return list(zip(batch.columns[name], *columns, strict=True))

    def _look_up(self, key: Key) -> None:
        mention = _mention(key)
        candidates = self._directory.candidates(mention) if str(mention) else [""]
        if len(candidates) == 1:
            self._found[key] = candidates[0]
        else:
            self._failed[key] = mention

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
            self._report.remark(f"Skipped {counted(len(every_line), 'row')} of unknown securities: {some(names)}.")

    def _is_doubtful(self, mention: Mention) -> bool:
        """Several securities fit, or one does on this exchange in another currency. That is not being unknown."""
        return bool(self._directory.candidates(mention._replace(currency="") if mention.exchange else mention))

    def _explanation(self, column: str, mention: Mention) -> tuple[str, str]:
        directory, subject = self._directory, f"{column} {quoted(str(mention))}"
        if candidates := directory.candidates(mention):
            way_out = "Give the ledger's id (with --security, for a file on one security), or give --exchange."
            return f"{subject} may be {' or '.join(map(directory.described, candidates))}", way_out
        add = "Add it with a securities file"
        may_skip = column == "security" and self._may_skip
        way_out = f"{add}, or skip such rows with --skip-unknown." if may_skip else f"{add}."
        if others := directory.candidates(Mention(mention.name, mention.isin)):
            stated = ", ".join(filter(None, (mention.exchange, mention.currency)))
            known = some(map(directory.described, others))
            return f"{subject} is given as ({stated}), but the ledger has only {known}", f"Mend the rows. Or: {way_out}"
        return f"{subject} is not a known security", way_out
