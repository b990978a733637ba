"""Vendors' layouts, as data. A header must fit a layout as a whole, and is then translated to our columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from commands.inputs.readers import kinds
from commands.inputs.readers.kinds import Kind


@dataclass(frozen=True, eq=False)
class Layout:
    """`needs` and `may_have` give, by our name, a column's headings in bare letters, or "" for our own spellings.

    A heading in `never` rules the layout out. If it `is_exact`, the header has just `needs`, in that order.

    The patterns work on cells. First, `rewrites` give the columns, the pattern and the replacement of a substitution.
    Then a cell that fails `requires` stops the file, with the cause given. A row that fails `takes` is left out, as
    one of the `others`. The named groups of `takes` become columns.
    """

    name: str
    kind: Kind
    needs: Mapping[str, str]
    may_have: Mapping[str, str] = field(default_factory=dict)
    never: str = ""
    is_exact: bool = False
    fixed: Mapping[str, str] = field(default_factory=dict)
    requires: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    takes: Mapping[str, str] = field(default_factory=dict)
    others: str = "series that are no exchange rates"
    rewrites: tuple[tuple[str, str, str], ...] = ()
    date_order: Literal["dmy", "mdy"] | None = None
    currency: str | None = None
    caution: str = ""


_DAILY = {"frequency": ("[DBdb](?:[:a-z ].*)?", "so the rows are not days. Download the daily series")}
_SDMX = {"date": "timeperiod", "rate": "obsvalue"}
_SDMX_DAYS = _DAILY | {
    "deed": ("(?![Dd]).*", "so the message withdraws rates. Download the series without its history")
}
_NO_VALUE = ("rate", r"^(?:NaN|\.+)$", "")
_ADJUSTS_FOR_SPLITS = "Its prices are adjusted for splits: use them only from the share's last split on."
_STOOQ_ADJUSTS = "Stooq adjusts prices for dividends and splits, unless told not to. Check that these are as traded."
_NO_PRICES = "close adjusted_close open high low volume price action amount"
_YAHOO_ACTIONS = (
    "Every dividend is taken as ordinary, in the listing's currency. Yahoo adjusts amounts for later splits."
)

_NO_TIME_OF_DAY = "[^:]*(?:[ T]00:00(?::00[.0]*)?(?:Z|[+-][0-9:]+)?)?"
_INTRADAY = "so the rows may not be days. Download the daily history, or give --column date=Datetime if it is one"
# Statistics Denmark writes names unless it is asked for codes. These are how they start, in Danish and English.
_CURRENCY_NAMES = {
    "EUR": "euro\\b",
    "USD": "amerikanske dollar|us dollar",
    "GBP": "(?:britiske|engelske) pund|(?:uk )?pounds? sterling",
    "SEK": "svenske kr|swedish kr",
    "NOK": "norske kr|norwegian kr",
    "ISK": "islandske kr|icelandic kr",
    "CHF": "schweiziske franc|swiss franc",
    "JPY": "japanske yen|japanese yen",
    "CAD": "canadiske dollar|canadian dollar",
    "AUD": "australske dollar|australian dollar",
    "PLN": "polske zlot|polish zlot",
}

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
        "nasdaq.com's older price history",
        kinds.CLOSES,
        {"date": "", "close": "", "volume": "", "open": "", "high": "", "low": ""},
        is_exact=True,
        takes={"date": "(?![0-9]{1,2}:[0-9]{2}$).*"},
        others="last sale of the download's day, which has a time and no date",
        caution=_ADJUSTS_FOR_SPLITS,
    ),
    Layout(
        "a price history",
        kinds.CLOSES,
        {"date": "datetime", "close": ""},
        requires={"date": (_NO_TIME_OF_DAY, _INTRADAY)},
        caution="Check that its prices are as traded, and not adjusted.",
    ),
    Layout(
        "Investing.com's price history",
        kinds.CLOSES,
        {
            "date": "date data fecha tarih tanggal дата 日期 日付 日付け 날짜",
            "close": "price zuletzt dernier ultimo senaste sidste viimeisin laatste ostatnio simdi terakhir цена "
            "收盘 收市 終値 종가",
            "open": "open eroffn ouv apertura abertura oppen abning avaus otwarcie ac\u0131l\u0131s pembukaan откр "
            "开盘 開市 始値 시가",
            "high": "high hoch plushaut maximo maxima massimo hogst høj ylin hoog max yuksek tertinggi макс "
            "高 高値 고가",
            "low": "low tief plusbas minimo minima lagst lav alin laag min dusuk terendah мин 低 安値 저가",
        },
        may_have={
            "volume": "vol wol hac объем 交易量 成交量 出来高 거래량",
            "net_change": "change% % variation% %var var% andring% ændring% muutos% zmiana% fark% perubahan% изм% "
            "涨跌幅 升跌% 前日比% 変化率% 변동%",
        },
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
        {**_SDMX, "base": "basecur", "quote": "quotecur"},
        may_have={"frequency": "freq", "series": "tenor", "unit_mult": "", "deed": "action"},
        fixed={"unit_mult": ""},
        requires=_SDMX_DAYS | {"unit_mult": (".+", "so the rates may be for 100 units. Download them with UNIT_MULT")},
        takes={"base": "(?!TWI)[A-Za-z]{3}", "series": "(?i:SP|Spot)"},
        rewrites=(_NO_VALUE,),
    ),
    Layout(
        "the ECB's exchange rates",
        kinds.FX,
        {**_SDMX, "quote": "currency"},
        may_have={"base": "currencydenom", "frequency": "freq", "series": "exrtype", "unit_mult": "", "deed": "action"},
        never="refarea",
        fixed={"base": "EUR"},
        requires=_SDMX_DAYS,
        takes={"series": "(?i:SP00)"},
        rewrites=(_NO_VALUE,),
    ),
    Layout(
        "Statistics Denmark's exchange rates, for 100 units",
        kinds.FX,
        {"code": "currency", "series": "kurtyp", "date": "tid", "rate": "indhold"},
        fixed={"quote": "DKK", "units": "100"},
        requires={"date": ("(?![0-9]{4}(?:M[0-9]{2})?$).*", "so the rows are not days. Download the table DNVALD")},
        takes={
            "code": "(?P<base>[A-Za-z]{3}$|[A-Z]{3}(?= )).*",
            "series": "(?i:KBH(?: .*)?|(?:valutakurs|exchange rate).*DKK p[er.]+ 100 .*)",
        },
        others="series that are no spot rates, or that need a download with codes",
        rewrites=(
            _NO_VALUE,
            ("date", "(?i)^([0-9]{4})M([0-9]{2})D([0-9]{2}).*", r"\1-\2-\3"),
            *(("code", f"(?i)^(?:{name}).*", code) for code, name in _CURRENCY_NAMES.items()),
        ),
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
