"""What every event is made of."""

import datetime as dt
import re
from functools import lru_cache
from typing import Annotated, ClassVar, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

FORMAT_VERSION = 2
# The calculation that a new ledger uses. docs/errata.md says how calculation 1 differs.
CALCULATION = 2

FIRST_DAY = dt.date(1900, 1, 1)
LAST_DAY = dt.date(2099, 12, 31)

# How far ahead the calculation looks: for actions that price a member on their eve, and for schedules.
LOOK_AHEAD = dt.timedelta(days=50)

# Eighteen digits before the point keep every product of shares, price and rate far from overflow.
NUMBER = r"(?:0|[1-9][0-9]{0,17})(?:\.[0-9]{1,24})?"
_NUMBER, _ISO_DAY = re.compile(NUMBER), re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


class Model(BaseModel):
    """Frozen, strict about field names, and built on first use to keep start-up short."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, allow_inf_nan=False)


M = TypeVar("M", bound=Model)
_FIELD_SETS: dict[frozenset[str], set[str]] = {}


def slim(model: M) -> M:
    """Let a model share its set of stated fields with others, as that set takes more memory than most values."""
    stated = model.__pydantic_fields_set__
    object.__setattr__(model, "__pydantic_fields_set__", _FIELD_SETS.setdefault(frozenset(stated), stated))
    return model


class Event(Model):
    topic: ClassVar[str]

    @property
    def day(self) -> dt.date | None:
        """The day under which the catalog files the event: its `date`, if it has one."""
        return self.__dict__.get("date")

    @property
    def reach(self) -> dt.date | None:
        """The earliest day whose calculation the event can change, or None if it changes none."""
        return None


def shortest(number: str) -> str:
    """Drop trailing zeros, so that equal numbers are equal text."""
    return number.rstrip("0").rstrip(".") if "." in number else number


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _amount(text: str) -> str:
    if _NUMBER.fullmatch(text):
        return shortest(text)
    if re.fullmatch("-" + NUMBER, text):
        raise ValueError("must not be below zero")
    raise ValueError("is not a plain number such as 104.85")


def _positive(text: str) -> str:
    if text == "0":
        raise ValueError("must be above zero")
    return text


def _portion(text: str) -> str:
    if text != "1" and not text.startswith("0"):
        raise ValueError("must be a fraction from 0 to 1, such as 0.15 for 15%")
    return text


def _yearly_rate(text: str) -> str:
    if not re.fullmatch(r"-?0(?:\.[0-9]{1,24})?", text):
        raise ValueError("must be a fraction between -1 and 1, such as 0.035 for 3.5%")
    return as_figure(text) or text


def as_figure(text: str) -> str | None:
    """The shortest text of a number with or without a minus sign. None if the text is no number."""
    if not re.fullmatch("-?" + NUMBER, text):
        return None
    return "0" if shortest(text) == "-0" else shortest(text)


def _iso_day(value: object) -> object:
    # pydantic alone would read "0" or "1766361600" as seconds since 1970.
    if isinstance(value, str) and not _ISO_DAY.fullmatch(value):
        raise ValueError("is not a date such as 2026-03-02")
    return value


def _day_in_range(day: dt.date) -> dt.date:
    if not FIRST_DAY <= day <= LAST_DAY:
        raise ValueError(f"must lie between {FIRST_DAY} and {LAST_DAY}")
    return day


def _shaped(pattern: str, cause: str) -> AfterValidator:
    @lru_cache(4096)  # The same currencies and securities come again and again.
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(cause)
        return text

    return AfterValidator(check)


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be blank")
    return text.strip()


Day = Annotated[dt.date, BeforeValidator(_iso_day), AfterValidator(_day_in_range)]
Amount = Annotated[str, BeforeValidator(_as_text), AfterValidator(_amount)]
Positive = Annotated[Amount, AfterValidator(_positive)]
Portion = Annotated[Amount, AfterValidator(_portion)]
YearlyRate = Annotated[str, BeforeValidator(_as_text), AfterValidator(_yearly_rate)]
Reason = Annotated[str, AfterValidator(_not_blank)]
Name = Annotated[str, _shaped(r"[^\x00-\x1f\x7f]{1,200}", "must be 1 to 200 characters on one line")]
FigureOrLabel = Annotated[Name, BeforeValidator(_as_text), AfterValidator(lambda text: as_figure(text) or text)]
Symbol = Annotated[str, _shaped(r"[A-Z0-9][A-Z0-9_.-]{0,31}", "must be 1 to 32 capitals, digits, '_', '.' or '-'")]
Currency = Annotated[str, _shaped(r"[A-Z]{3}", "is not a currency code such as DKK")]
Country = Annotated[str, _shaped(r"[A-Z]{2}", "is not a country code such as DK")]
Exchange = Annotated[str, _shaped(r"[A-Z0-9]{4}", "is not an exchange code such as XCSE")]
Isin = Annotated[str, _shaped(r"[A-Z]{2}[A-Z0-9]{9}[0-9]", "is not an ISIN such as DK0062498333")]
SecurityType = Literal["ordinary", "depositary-receipt", "preference", "fund", "right", "warrant", "temporary", "other"]


class Source(Model):
    """The file that a fact came from. A fact typed on the command line has no hash.

    `columns` are the pairs of --column by which the file was read, each as OURS=THEIRS.
    """

    file: str
    sha256: str | None = None
    columns: tuple[str, ...] | None = None


class Fact(Model):
    """One row of input. `kind`, `day` and `key` name it; a later fact of the same name supersedes it."""

    kind: ClassVar[str]
    key_columns: ClassVar[tuple[str, ...]]
    day_column: ClassVar[str] = "date"

    @property
    def day(self) -> dt.date:
        day: dt.date = getattr(self, self.day_column)
        return day

    @property
    def key(self) -> tuple[str, ...]:
        return tuple([self.__dict__[column] or "" for column in self.key_columns])


class LedgerOpened(Event):
    """Always position 1. The random identity makes two ledgers' hashes differ from the start."""

    topic = "ledger-opened"
    format: int
    identity: str
    calculation: int = 1
