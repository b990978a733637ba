"""Names, codes and keywords as people write them, to canonical text."""

import re
import unicodedata

from commands.inputs.readers.kinds import Column
from commands.inputs.readers.report import BadCell

_INVISIBLE = str.maketrans({"\u200b": "", "\ufeff": "", "\u200e": "", "\u200f": "", "\xa0": " ", "\u202f": " "})
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|[A-Z/0-]+!|#+)")
_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")
_PLAIN_LABELS = re.compile(r"[-0-9A-Za-z_.:/\n]*")
_CODES = {
    "currency": (re.compile(r"[A-Z]{3}"), "a currency code such as DKK"),
    "country": (re.compile(r"[A-Z]{2}"), "a country code such as DK"),
    "exchange": (re.compile(r"[A-Z0-9]{4}"), "an exchange code such as XCSE"),
    "isin": (re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]"), "an ISIN such as DK0062498333"),
    "symbol": (re.compile(r"[A-Z0-9][A-Z0-9_.-]{0,31}"), "an index symbol such as OMXC25"),
    "sector": (re.compile(r"[0-9]{6}(?:[0-9]{2})?"), "an ICB code of 6 or 8 digits, such as 201030"),
}
_BOOLEANS = dict.fromkeys(("true", "t", "yes", "y", "1", "x", "ja", "sand", "sant", "sann", "tosi"), "true")
_BOOLEANS |= dict.fromkeys(("false", "f", "no", "n", "0", "nej", "nei", "falsk", "falskt", "usann", "epätosi"), "false")
_LONGEST_NAME = 200


def trimmed(cell: str) -> str:
    """Without stray spaces and invisible marks, and with one spelling of letters such as å."""
    return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()


def check_calculated(text: str) -> None:
    if text.startswith("#") and _SPREADSHEET_ERROR.fullmatch(text):
        raise BadCell("is a spreadsheet's error, or a formula with no result", "Recalculate the sheet, and save it.")


def read_word(text: str, column: Column) -> str:
    """`text` is trimmed, and not empty."""
    if column.form == "sector":
        text = text.removesuffix(".0")  # pandas writes a column of codes so when one is missing.
    if column.form in _CODES:
        shape, example = _CODES[column.form]
        # Pence are a hundredth of the pounds that capitals would make of them.
        if not shape.fullmatch(text.upper()) or text == "GBp":
            raise BadCell(f"is not {example}", "Mend the cell.")
        return text.upper()
    if column.form == "boolean":
        if text.lower() not in _BOOLEANS:
            raise BadCell("is neither true nor false", "Write true or false.")
        return _BOOLEANS[text.lower()]
    if column.form == "word":
        word = re.sub(r"[\s_]+", "-", text.lower())
        if column.choices and word not in column.choices:
            raise BadCell("is not known", f"Write one of: {', '.join(column.choices)}.")
        return word
    if column.form != "text" and (len(text) > _LONGEST_NAME or _CONTROL.search(text)):
        raise BadCell(f"must be at most {_LONGEST_NAME} characters on one line", "Mend the cell.")
    return str(text)


def plain_labels(cells: list[str]) -> list[str] | None:
    """Trade ids never repeat, so they are checked a column at a time rather than remembered."""
    text = "\n".join(cells)
    is_plain = _PLAIN_LABELS.fullmatch(text) and text.count("\n") == len(cells) - 1
    return cells if is_plain and max(map(len, cells)) <= _LONGEST_NAME else None
