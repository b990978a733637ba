"""Numbers as people write them, to exact decimal text."""

import re
from decimal import Decimal

from commands.inputs.readers.conventions import Convention
from commands.inputs.readers.grids import Feed, Typed
from commands.inputs.readers.kinds import NUMBER_FORMS, Column
from commands.inputs.readers.report import Ambiguous, BadCell
from events.base import NUMBER, shortest

# Columns of vendors' files that are not recorded, but show the decimal mark as well as any.
WITNESS_COLUMNS = ("high", "low", "bid", "ask", "net_change", "adjusted_close")

_SPACES = str.maketrans(dict.fromkeys("\xa0\u202f\u2009'’", " ") | {"−": "-", "\u200b": "", "\ufeff": ""})
_PARTS = re.compile(r"([+-]?) ?([0-9., ]*[0-9])([eE][+-]?[0-9]{1,2})? ?(%?)")
_SPELLINGS = {
    "point": re.compile(r"([0-9]*|[1-9][0-9]{0,2}([, ])[0-9]{3}(?:\2[0-9]{3})*)(?:\.([0-9]+))?"),
    "comma": re.compile(r"([0-9]*|[1-9][0-9]{0,2}([. ])[0-9]{3}(?:\2[0-9]{3})*)(?:,([0-9]+))?"),
}
_CANONICAL = re.compile(NUMBER)
_NOT_A_NUMBER = ("is not a number", "Write it as 104.85, with no unit.")

_DIGITS = b"0123456789"
_DIGITS_TO_NINES = bytes.maketrans(_DIGITS, b"9" * 10)
_LOOSE_START = re.compile(rb"\n(?:\.|0[0-9])")


def _readings(digits: str, exponent: str | None) -> dict[str, str]:
    """What the digits mean under each decimal mark that can explain them."""
    if exponent and re.fullmatch("[1-9][.,][0-9]+", digits):
        digits = "0" + digits  # 9.690E+01 has no thousands, and the zero rules them out.
    matches = ((mark, spelling.fullmatch(digits)) for mark, spelling in _SPELLINGS.items())
    return {
        mark: shortest(f"{re.sub('[., ]', '', match[1]).lstrip('0') or '0'}.{match[3] or '0'}")
        for mark, match in matches
        if match
    }


def _mark_proved(cell: str) -> str | None:
    if "." not in cell and "," not in cell:
        return None
    parts = _PARTS.fullmatch(cell.translate(_SPACES).strip())
    readings = _readings(parts[2], parts[3]) if parts else {}
    return next(iter(readings)) if len(readings) == 1 else None


class NumberReader:
    def __init__(self, feed: Feed, given: str | None) -> None:
        self._feed = feed
        columns = dict.fromkeys((*feed.kind.having(*NUMBER_FORMS), *WITNESS_COLUMNS))
        self._convention = Convention(feed, list(columns), _mark_proved, given)

    def plain_column(self, cells: list[str], column: Column) -> list[str] | None:
        """The canonical cells, if all are valid and plainly written; None sends them through `read` one by one.

        Each test runs over the whole column as one string of bytes, which is many times faster than a loop.
        """
        if column.form in ("fraction", "figure-or-label"):
            return None
        text = "\n".join(["", *cells, ""])
        has_comma = "," in text
        if has_comma:
            if "." in text or self._mark(",") != "comma":
                return None
            text = text.replace(",", ".")
        elif "." in text and self._mark(".") != "point":
            return None
        if not is_plain(text.encode(), len(cells)) or (column.required and not all(cells)):
            return None
        if has_comma:
            cells = text.split("\n")[1:-1]
        if "." in text and "0\n" in text:
            cells = [cell.rstrip("0").rstrip(".") if cell[-1:] == "0" and "." in cell else cell for cell in cells]
        return None if column.form == "positive" and "\n0" in text and "0" in cells else cells

    def read(self, cell: str, form: str) -> str:
        parts = _PARTS.fullmatch(cell.translate(_SPACES).strip())
        if form == "figure-or-label" and not (parts and _readings(parts[2], parts[3])):
            return str(cell).strip()
        if not parts or len(cell) > 100:
            raise BadCell(*_NOT_A_NUMBER)
        sign, digits, exponent, percent = parts.groups()
        number = shortest(digits) if isinstance(cell, Typed) else self._decimal(digits, exponent)
        if exponent:
            number = _with_exponent(number, exponent, digits)
        if percent and form in ("positive", "amount"):
            raise BadCell("is a percentage, which this column does not take", "Write the number itself.")
        if percent and form != "percent":
            number = shifted(number, -2)
        if form in ("signed", "figure-or-label"):
            return "-" * (sign == "-") + _in_range(number, False, form)
        return _in_range(number, sign == "-", form)

    def _mark(self, separator: str) -> str | None:
        """The file's decimal mark, as far as it matters to a cell with this separator."""
        if self._feed.mark:
            return self._feed.mark
        convention = self._convention
        if convention.shown or convention.given:
            return convention.answer
        return self._feed.usual_mark if separator == "." else None

    def _decimal(self, digits: str, exponent: str | None) -> str:
        readings = _readings(digits, exponent)
        if not readings:
            raise BadCell(*_NOT_A_NUMBER)
        if "." not in digits and "," not in digits:
            return readings["point"]
        mark = self._mark("," if "," in digits else ".")
        if len(readings) == 1:
            mark = mark or self._convention.shown
        if mark is None:
            raise self._ambiguity(readings)
        if mark not in readings:
            proof = "" if self._feed.mark else self._convention.proof
            where = f"{proof} shows a decimal {mark}" if proof else f"this kind of file has a decimal {mark}"
            raise BadCell(f"does not fit the file: {where}", "Write all the file's numbers in one way.")
        return readings[mark]

    def _ambiguity(self, readings: dict[str, str]) -> Ambiguous:
        cause = f"may be {' or '.join(readings.values())}"
        convention = self._convention
        if convention.is_contested:
            clash = f"--decimal says {convention.given}, but {convention.proof} shows a decimal {convention.shown}"
            return Ambiguous(f"{cause}: {clash}", "Load this file without --decimal, or mend it.")
        return Ambiguous(f"{cause}, and nothing in the file tells which", "Give --decimal point or --decimal comma.")


def is_plain(column: bytes, count: int) -> bool:
    """Whether each of `count` cells between line feeds is empty or matches NUMBER."""
    skeleton = column.translate(None, _DIGITS)
    if skeleton.translate(None, b".") != b"\n" * (count + 1) or b".." in skeleton:
        return False
    return not (b".\n" in column or b"9" * 19 in column.translate(_DIGITS_TO_NINES) or _LOOSE_START.search(column))


def shifted(number: str, places: int) -> str:
    """The number times a power of ten, exactly."""
    return shortest(f"{Decimal(f'{number}e{places}'):f}")


def _with_exponent(number: str, exponent: str, digits: str) -> str:
    decimals = len(re.split("[.,]", digits + ".")[1])
    # Excel writes a long number to CSV as it shows it, such as 1.23457E+11.
    if exponent.startswith("E+") and int(exponent[1:]) > decimals:
        raise BadCell("has lost digits to a spreadsheet's display", "Format the column as a number, and save again.")
    return shifted(number, int(exponent[1:]))


def _in_range(number: str, is_negative: bool, form: str) -> str:
    if form == "positive" and (is_negative or number == "0"):
        raise BadCell("must be above zero", "Mend the value, or leave it out.")
    if is_negative and number != "0":
        raise BadCell("must not be below zero", "Mend the value, or leave it out.")
    if form == "fraction" and number != "1" and not number.startswith("0"):
        raise BadCell("must be a fraction from 0 to 1", "Write 15% as 0.15, or with its percent sign.")
    if not _CANONICAL.fullmatch(number):
        raise BadCell("has more than 18 digits before the decimal mark, or 24 after it", "Mend the value.")
    return number
