"""Vendors' layouts, as data. A header must fit a layout as a whole, and is then translated to our columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from commands.inputs.readers import kinds
from commands.inputs.readers.kinds import Kind


@dataclass(frozen=True, eq=False)
class Layout:
    """`needs` and `may_have` give, by our name, a column's headings in bare letters, or "" for our own spellings.

    A heading in `never` rules the layout out. The patterns work on cells: one that fails `requires` stops the file,
    with the cause given. A row that fails `takes` is of another series, and is left out. The named groups of `takes`
    become columns, and `rewrites` are the columns, the pattern and the replacement of a substitution.
    """

    name: str
    kind: Kind
    needs: Mapping[str, str]
    may_have: Mapping[str, str] = field(default_factory=dict)
    never: str = ""
    fixed: Mapping[str, str] = field(default_factory=dict)
    requires: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    takes: Mapping[str, str] = field(default_factory=dict)
    rewrites: tuple[tuple[str, str, str], ...] = ()
    date_order: Literal["dmy", "mdy"] | None = None
    currency: str | None = None
    caution: str = ""


_DAILY = {"frequency": ("[DBdb](?:[:a-z ].*)?", "so the rows are not days. Download the daily series")}
_SDMX = {"date": "timeperiod", "rate": "obsvalue"}
_NO_VALUE = ("rate", r"^(?:NaN|\.+)$", "")
_ADJUSTS_FOR_SPLITS = "Its prices are adjusted for splits: use them only from the share's last split on."
_STOOQ_ADJUSTS = "Stooq adjusts prices for dividends and splits, unless told not to. Check that these are as traded."
_NO_PRICES = "close adjusted_close open high low volume price action amount"
_YAHOO_ACTIONS = (
    "Every dividend is taken as ordinary, in the listing's currency. Yahoo adjusts amounts for later splits."
)

LAYOUTS = (
    Layout(
        "Euronext's price history",
        kinds.CLOSES,
        {"date": "", "close": "", "high": "", "low": "", "volume": "numberofshares noofshares"},
        may_have={"trades": "numberoftrades nooftrades"},
        caution="Its number of shares is the day's volume. Download it without adjustment, for prices as traded.",
    ),
    Layout(
        "nasdaq.com's price history",
        kinds.CLOSES,
        {"date": "", "close": "closelast"},
        may_have={"open": "", "high": "", "low": ""},
        rewrites=(("close open high low", r"^\$", ""),),
        date_order="mdy",
        currency="USD",
        caution=_ADJUSTS_FOR_SPLITS,
    ),
    Layout(
        "Investing.com's price history",
        kinds.CLOSES,
        {
            "date": "date data fecha",
            "close": "price zuletzt dernier ultimo senaste sidste viimeisin",
            "open": "open eroffn ouv apertura abertura oppen abning avaus",
            "high": "high hoch plushaut maximo maxima massimo hogst høj ylin",
            "low": "low tief plusbas minimo minima lagst lav alin",
        },
        may_have={"volume": "vol", "net_change": "change% % variation% %var var% andring% ændring% muutos%"},
        never="time quantity",
        rewrites=(("volume", "K$", "e3"), ("volume", "M$", "e6"), ("volume", "B$", "e9")),
        caution=f"Its volumes are rounded. {_ADJUSTS_FOR_SPLITS}",
    ),
    Layout(
        "Stooq's price history",
        kinds.CLOSES,
        {"ticker": "", "frequency": "per", "date": "date dtyyyymmdd", "close": ""},
        may_have={"volume": "vol"},
        requires=_DAILY,
        caution=_STOOQ_ADJUSTS,
    ),
    Layout(
        "Stooq's price history",
        kinds.CLOSES,
        {"date": "data", "open": "otwarcie", "high": "najwyzszy", "low": "najnizszy", "close": "zamkniecie"},
        may_have={"volume": "wolumen"},
        caution=_STOOQ_ADJUSTS,
    ),
    Layout(
        "Yahoo's dividends and splits",
        kinds.ACTIONS,
        {"ex_date": "date", "dividends": ""},
        may_have={"stock_splits": ""},
        never=_NO_PRICES,
        caution=_YAHOO_ACTIONS,
    ),
    Layout("Yahoo's splits", kinds.ACTIONS, {"ex_date": "date", "stock_splits": ""}, never=_NO_PRICES),
    Layout(
        "Norges Bank's exchange rates",
        kinds.FX,
        {**_SDMX, "base": "basecur", "quote": "quotecur", "unit_mult": ""},
        may_have={"frequency": "freq", "series": "tenor"},
        requires=_DAILY,
        takes={"base": "(?!TWI)[A-Za-z]{3}", "series": "(?i:SP|Spot)"},
        rewrites=(_NO_VALUE,),
    ),
    Layout(
        "the ECB's exchange rates",
        kinds.FX,
        {**_SDMX, "quote": "currency"},
        may_have={"base": "currencydenom", "frequency": "freq", "series": "exrtype", "unit_mult": ""},
        never="refarea",
        fixed={"base": "EUR"},
        requires=_DAILY,
        takes={"series": "(?i:SP00)"},
        rewrites=(_NO_VALUE,),
    ),
    Layout(
        "Statistics Denmark's exchange rates, for 100 units",
        kinds.FX,
        {"code": "currency", "series": "kurtyp", "date": "tid", "rate": "indhold"},
        fixed={"quote": "DKK", "units": "100"},
        requires={"code": ("[A-Za-z]{3}|[A-Z]{3} .*", "which is no currency code. Download the table with codes")},
        takes={"code": "(?P<base>...).*", "series": "(?i:KBH(?: .*)?|.*DKK p[er.]+ 100 .*)"},
        rewrites=(_NO_VALUE, ("date", "(?i)^([0-9]{4})M([0-9]{2})D", r"\1-\2-")),
    ),
    Layout(
        "the Riksbank's exchange rates",
        kinds.FX,
        {"date": "date period", "group": "group grupp", "series": "series serie", "rate": "varde value"},
        fixed={"quote": "SEK"},
        takes={"series": "(?:(?P<units>10*) )?(?P<base>(?!KIX|TCW|SEK)[A-Za-z]{3})"},
    ),
    Layout(
        "the Riksbank's exchange rates",
        kinds.FX,
        {"date": "", "series": "seriesid", "rate": "value"},
        fixed={"quote": "SEK"},
        takes={"series": "(?i:SEK(?P<base>[A-Z]{3})PMI)"},
    ),
)

# A column for each field and security, under a header of two or three rows.
YFINANCE = Layout("yfinance's download", kinds.CLOSES, {})

# How a heading, a ticker or a file's name gives a currency pair. Yahoo leaves out a base of USD, the Riksbank SEK.
PAIRS: tuple[tuple[str, dict[str, str]], ...] = (
    ("(?P<base>[A-Z]{3})?(?P<quote>[A-Z]{3})=X", {"base": "USD"}),
    (r".*EXR\.D\.(?P<quote>[A-Z]{3})\.(?P<base>[A-Z]{3})\.SP00\.A\)?", {}),
    ("SEK(?P<base>[A-Z]{3})PMI", {"quote": "SEK"}),
)
