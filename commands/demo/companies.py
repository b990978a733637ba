"""Fictional companies for the four Nordic exchanges."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product

from numpy.random import RandomState

# Each exchange's currency and country, and about what a euro costs there.
EXCHANGES = {
    "XCSE": ("DKK", "DK", 7.46),
    "XHEL": ("EUR", "FI", 1.0),
    "XICE": ("ISK", "IS", 145.0),
    "XSTO": ("SEK", "SE", 11.0),
}

_HEADS = "Bry Dal Eri Fjo Gra Hav Isk Jut Kva Lyn Mor Nyb Oks Pil Rav Sno Tin Ulv Vej Yng"
_TAILS = "bek dra fos gar hul kil lev mun nor pol rik sel tun vig"
_TRADES = {
    "Pharma": "201030",
    "Bank": "301010",
    "Shipping": "502060",
    "Energi": "651010",
    "Foods": "451020",
    "Software": "101010",
    "Industri": "502040",
    "Byg": "501010",
}


@dataclass
class Company:
    """One listing. `first` and `last` are the places of its first and last close among the days."""

    security: str
    name: str
    issuer: str
    isin: str
    exchange: str
    currency: str
    country: str
    icb_sector: str
    segment: str
    price: float
    shares: int
    free_float: float
    listing: str = "primary"
    local_shares: int | None = None
    first: int = 0
    last: int | None = None


def isin(number: int) -> str:
    """ZZ is no country's code, so this is no real security's ISIN."""
    body = f"ZZ{number:09d}"
    digits = "".join(str(int(character, 36)) for character in body)
    total = sum(sum(divmod(int(digit) * (2 - place % 2), 10)) for place, digit in enumerate(reversed(digits)))
    return f"{body}{-total % 10}"


def _stems(random: RandomState) -> Iterator[str]:
    words = [head + tail for head, tail in product(_HEADS.split(), _TAILS.split())]
    random.shuffle(words)
    for lap in range(1000):
        yield from (f"{word}{lap or ''}" for word in words)


def companies(sizes: Mapping[str, int], random: RandomState) -> dict[str, list[Company]]:
    """Each exchange's companies, the largest first. Their values fall off by rank, as in a real market."""
    stems, found, number = _stems(random), dict[str, list[Company]](), 0
    for exchange, size in sizes.items():
        currency, country, euro = EXCHANGES[exchange]
        for rank in range(size):
            stem, trade, number = next(stems), list(_TRADES)[random.randint(len(_TRADES))], number + 1
            price = round(random.uniform(8, 60) * euro, 2)
            found.setdefault(exchange, []).append(
                Company(
                    security=stem.upper(),
                    name=f"{stem} {trade}",
                    issuer=f"{stem} {trade}",
                    isin=isin(number),
                    exchange=exchange,
                    currency=currency,
                    country=country,
                    icb_sector=_TRADES[trade],
                    segment=("Large Cap", "Mid Cap", "Small Cap")[3 * rank // size],
                    price=price,
                    shares=round(9e10 * euro / (rank + 1) ** 1.05 / price),
                    free_float=round(random.uniform(0.55, 1), 2),
                )
            )
    return found


def second_class(company: Company, number: int) -> Company:
    return replace(
        company,
        security=f"{company.security} A",
        name=f"{company.name} A",
        isin=isin(number),
        shares=company.shares // 4,
    )


def second_listing(company: Company, exchange: str) -> Company:
    currency, country, euro = EXCHANGES[exchange]
    return replace(
        company,
        security=f"{company.security} {country}",
        exchange=exchange,
        currency=currency,
        price=round(company.price * euro / EXCHANGES[company.exchange][2], 2),
        listing="secondary",
        local_shares=company.shares // 10,
    )
