"""What the name of a wide table's file, sheet or title says about its numbers."""

import re
from collections.abc import Sequence

from commands.inputs.readers.directory import Directory, Mention, exchange_code
from commands.inputs.readers.headers import letters
from commands.inputs.readers.report import Unreadable, quoted
from commands.inputs.readers.words import trimmed

# Short words count only on their own. Stems count anywhere in a name's bare letters.
_OTHER_WORDS = {
    *("shares", "vol", "vols", "oms", "weight", "weights", "return", "returns", "float", "cap", "caps", "mcap", "mv"),
    *("adj", "open", "high", "low", "vwap", "antal", "vikt", "vægt", "vægte", "vaihto", "velta", "bid", "ask"),
    *("mc", "capi", "mcaps", "size", "bn", "mia", "mrd", "mdr", "mio", "mdkk", "msek", "mnok", "meur", "musd", "eps"),
}
_OTHER_STEMS = re.compile(
    "volum|volym|volyym|wolumen|turnover|omsæt|omsaet|omsatt|omsetn|umsatz|marketcap|mktcap|mktval|marketval|markedsv|"
    "marknadsv|borsv[aæe]+rd|børsv|marktkap|marktwert|markkina|capitali[sz]|outstanding|gewicht|afkast|avkast|rendite|"
    "rendement|dividend|udbytte|utdeln|utbytte|osinko|adjust|adjclos|adjpri|closeadj|juster|bereinigt|ajust|oikaistu|"
    "totalreturn|freefloat|rebased|indexed|normali[sz]ed|billion|million|milliard|miljard|marktwaarde|beurswaarde|"
    "markaðsvirði|borsenwert|kapitali[sz]|valordemercado|piyasadeger|hacim|капитализ|объем|оборот|"
    "市值|成交|复权|時価総額|出来高|調整"
)
_CLOSES = re.compile(
    "clos[ei]|price|quote|kurs|cours|koers|precio|preço|prezz|preis|^pris|hinta|hinnat|^verð$|lokaverð|kain[ao]|"
    "^cen(?:a|y|as)$|cierre|chiusur|cl[oô]tur|^(?:px|eod|last)$|цен[аы]|收盘|終値|株価"
)
# A word for closes says little beside one for value: the Danish kursværdi and the German Kurswert are market values.
_VALUE = re.compile(
    "valu|valor|valeur|v[aæäe]+rd[ei]|wert|waarde|arvo|^vert[eėiī]|v[aä]+rtus|hodnot|^[eé]rt[eé]k|warto[sś]|^total$"
)
# These say nothing about the numbers. Any other word may mean "market value" in some language.
_NEUTRAL = """
    data dataset dataframe frame table sheet book workbook file matrix panel pivot wide grid column row date day
    daily today year time serie timeserie history historical hist input output out export import download dump feed
    inbox load stock share equitie security securitie ticker member constituent portfolio market universe index
    nordic nasdaq yahoo yfinance bloomberg vendor aktier all new old raw latest final copy part first second one two
    more other test sample example temp tmp unnamed untitled named plain good real the and ark blad taul tabelle
    feuil hoja csv tsv txt xlsx parquet zip snappy zstd
"""


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", trimmed(name)).lower())


def check_names(names: Sequence[str]) -> None:
    for name in names:
        signs = [word for word in _words(name) if word in _OTHER_WORDS or _OTHER_STEMS.search(letters(word))]
        if sign := next(iter(signs or _OTHER_STEMS.findall(letters(name))), None):
            cause = f"A column for each security is read as closes, but the name says {quoted(sign)}"
            raise Unreadable(cause, "If they are closes as traded, rename it. Otherwise give a row for each security.")


def says_closes(names: Sequence[str]) -> bool:
    return any(any(map(_CLOSES.search, words)) and not any(map(_VALUE.search, words)) for words in map(_words, names))


def unknown_word(names: Sequence[str], directory: Directory) -> str | None:
    """The first word that may say that the numbers are something else. Initials, exchanges and tickers cannot."""
    exchanges, neutral = {row.exchange for rows in directory.rows.values() for row in rows}, set(_NEUTRAL.split())
    for word in (word for name in names for word in _words(name)):
        is_code = (len(word) <= 2 and word.isascii()) or word.startswith("omx") or exchange_code(word) in exchanges
        is_neutral = is_code or neutral & {word, word.removesuffix("s")} or directory.candidates(Mention(word))
        if not (is_neutral or says_closes([word])):
            return word
    return None
