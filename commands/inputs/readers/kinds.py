"""The kinds of table, and what each of their columns holds."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Form = Literal[
    "date",
    "time",
    "security",
    "name",
    "text",
    "label",
    "word",
    "boolean",
    "currency",
    "country",
    "exchange",
    "isin",
    "symbol",
    "sector",
    "positive",
    "amount",
    "fraction",
    "percent",
    "signed",
    "figure-or-label",
]
NUMBER_FORMS = ("positive", "amount", "fraction", "percent", "signed", "figure-or-label")


class Column(NamedTuple):
    form: Form
    required: bool
    choices: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Kind:
    """`needs` are the columns by which a header is known; the first one dates the row."""

    name: str
    columns: dict[str, Column]
    needs: tuple[str, ...]

    @property
    def day_column(self) -> str | None:
        return self.needs[0] if self.columns[self.needs[0]].form == "date" else None

    def having(self, *forms: str) -> list[str]:
        return [name for name, column in self.columns.items() if column.form in forms]


def _kind(name: str, needs: dict[str, Form], allows: dict[str, Form], may_be_empty: tuple[str, ...] = ()) -> Kind:
    columns = {
        column: Column(form, column in needs and column not in may_be_empty, _CHOICES.get((name, column), ()))
        for column, form in (needs | allows).items()
    }
    return Kind(name, columns, tuple(needs))


# The other kinds' words are checked by their models; trades have none.
_CHOICES = {("trades", "type"): ("automatch", "auction", "standard", "other", "cancel")}

SECURITIES = _kind(
    "securities",
    {"date": "date", "security": "name", "exchange": "exchange", "currency": "currency"},
    {
        "name": "name",
        "issuer": "name",
        "isin": "isin",
        "ticker": "name",
        "country": "country",
        "type": "word",
        "icb_sector": "sector",
        "segment": "name",
        "listing": "word",
        "round_lot": "positive",
    },
)
CLOSES = _kind(
    "closes",
    {"date": "date", "security": "security", "close": "positive"},
    {"open": "positive", "vwap": "positive", "turnover": "amount", "volume": "amount"},
)
SHARES = _kind(
    "shares",
    {"date": "date", "security": "security", "shares": "positive"},
    {"free_float": "fraction", "local_shares": "amount"},
)
HOLDERS = _kind(
    "holders", {"date": "date", "security": "security", "holder": "name", "shares": "amount"}, {"hedge_fund": "boolean"}
)
FX = _kind("fx", {"date": "date", "base": "currency", "quote": "currency", "rate": "positive"}, {})
ACTIONS = _kind(
    "actions",
    {"ex_date": "date", "security": "security", "action": "word"},
    {
        "amount": "amount",
        "currency": "currency",
        "treatment": "word",
        "percent": "percent",
        "new": "positive",
        "old": "positive",
        "price": "amount",
        "dividend_difference": "amount",
        "shares": "amount",
        "other": "security",
        "control_date": "date",
        "method": "word",
        "index": "symbol",
        "until": "date",
        "announced": "date",
        "reason": "text",
        "label": "name",
        "previous_ex_date": "date",
    },
    may_be_empty=("ex_date",),
)
BASKETS = _kind(
    "baskets",
    {"effective_date": "date", "index": "symbol", "security": "security"},
    {"index_shares": "positive", "weight": "fraction"},
)
ATTRIBUTES = _kind(
    "attributes",
    {"date": "date", "security": "security", "attribute": "name", "value": "figure-or-label"},
    {},
    may_be_empty=("value",),
)
INTEREST = _kind("interest", {"date": "date", "name": "name", "rate": "signed"}, {})
TAX = _kind("tax", {"date": "date", "country": "country", "rate": "fraction"}, {})
CALENDAR = _kind(
    "calendar", {"date": "date", "exchange": "exchange", "status": "word"}, {"reason": "text", "closes_at": "word"}
)
TRADES = _kind(
    "trades",
    {"time": "time", "security": "security", "price": "positive", "quantity": "positive", "type": "word"},
    {"bid": "positive", "ask": "positive", "trade_id": "label"},
    may_be_empty=("price", "quantity"),
)
SPOTS = _kind("spots", {"time": "time", "base": "currency", "quote": "currency", "rate": "positive"}, {})
# A dividend points index can stand at zero.
LEVELS = _kind("levels", {"date": "date", "level": "amount"}, {})

# In the order of recognition: a header that fits two kinds is of the earlier one.
KINDS = (
    ACTIONS,
    TRADES,
    HOLDERS,
    CLOSES,
    SHARES,
    BASKETS,
    SECURITIES,
    FX,
    SPOTS,
    TAX,
    CALENDAR,
    ATTRIBUTES,
    INTEREST,
    LEVELS,
)
