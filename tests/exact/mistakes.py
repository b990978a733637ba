"""Mistakes in a market's rows, their arrival in time, and the correction from one set of rows to another."""

import datetime as dt
import random
import shlex

from exact_facts import DAY
from ledger_driver import as_csv
from random_markets import isin, text

KEYS = {
    "securities": ("date", "security"),
    "closes": ("date", "security"),
    "shares": ("date", "security"),
    "holders": ("date", "security", "holder"),
    "fx": ("date", "base", "quote"),
    "actions": ("ex_date", "control_date", "security", "action", "other"),
    "baskets": ("effective_date", "index", "security"),
    "tax": ("date", "country"),
    "calendar": ("date", "exchange"),
}
FIGURES = ("close", "shares", "rate", "amount", "index_shares", "percent")
WAYS = ("wrong", "missing", "invented")
MISTAKES = [*((kind, way) for kind in KEYS for way in WAYS), ("actions", "moved"), ("baskets", "moved")]


def day_of(row):
    column = next(column for column in ("date", "ex_date", "control_date", "effective_date") if column in row)
    return column, dt.date.fromisoformat(row[column])


def shifted(row, days):
    column, day = day_of(row)
    return row | {column: str(day + days * DAY)}


def keyed(kind, rows):
    return {tuple(row.get(column) for column in KEYS[kind]): row for row in rows}


def _misstated(kind, row, choice):
    factor = choice.choice((0.5, 0.9, 1.1, 3))
    if kind == "securities":
        return row | choice.choice(
            [{"icb_sector": "302040"}, {"issuer": "Issuer 0"}, {"country": "GB"}, {"type": "fund"}]
        )
    if kind == "calendar":
        return row | {"status": "half-day"}
    if kind == "tax":
        return row | {"rate": f"0.{choice.randint(36, 60)}"}
    if "new" in row:
        return row | {"new": str(int(row["new"]) + 1)}
    if "turnover" in row and choice.random() < 0.3:
        return row | {choice.choice(("turnover", "vwap")): text(float(row["turnover"]) * 500)}
    if kind == "actions" and not row.keys() & set(FIGURES):
        return row | {"action": "special-dividend", "amount": "0.5"} if len(row) == 3 and "ex_date" in row else row
    return row | {column: text(float(row[column]) * factor) for column in FIGURES if column in row}


def _invented(kind, tables, choice):
    """Rows that the right data does not have, by kind."""
    close = choice.choice(tables["closes"])
    day, security = close["date"], close["security"]
    if kind == "securities":
        ghost = {"security": f"Ghost {security}"}
        copies = {
            name: [row | ghost for row in tables[name] if row["security"] == security] for name in ("closes", "shares")
        }
        listing = next(row for row in tables[kind] if row["security"] == security)
        return copies | {kind: [listing | ghost | {"isin": isin("DK", 999)}]}
    if kind == "calendar":
        return {kind: [{"date": day, "exchange": choice.choice(("XCSE", "XSTO")), "status": "closed"}]}
    if kind == "actions":
        terms = [{"action": "split", "new": "2", "old": "1"}, {"action": "delisting"}, {"action": "takeover-agreement"}]
        terms += [{"action": action, "amount": "0.4"} for action in ("dividend", "special-dividend")]
        return {kind: [{"ex_date": day, "security": security} | choice.choice(terms)]}
    row = choice.choice(tables[kind])
    if kind == "baskets":
        return {kind: [row | {"security": security}]}
    return {kind: [_misstated(kind, shifted(row, choice.randint(1, 20)), choice)]}


def _without(tables, kind, row):
    if kind != "securities":
        return tables | {kind: [each for each in tables[kind] if each is not row]}
    return {
        name: [each for each in rows if row["security"] not in (each.get("security"), each.get("other"))]
        for name, rows in tables.items()
    }


def spoiled(tables, kind, way, seed):
    """The tables with one mistake. Most are about the giants, whose data decides the cappings."""
    choice, rows = random.Random(seed), tables.get(kind, [])
    giants = [row for row in rows if row.get("security", "") in ("C000", "C001", "C002", "C003")]
    if way == "invented" or not rows:
        extra = _invented(kind, tables, choice) if rows or kind == "calendar" else {}
        return tables | {name: list(keyed(name, [*new, *tables.get(name, [])]).values()) for name, new in extra.items()}
    row = choice.choice(giants if giants and choice.random() < 0.5 else rows)
    if way == "missing":
        return _without(tables, kind, row)
    if way == "wrong":
        changed = [_misstated(kind, each, choice) if each is row else each for each in rows]
    else:
        days = choice.choice((-3, -1, 1, 2, 7))
        together = [row] if kind == "actions" else [each for each in rows if day_of(each) == day_of(row)]
        changed = [shifted(each, days) if each in together else each for each in rows]
    return tables | {kind: list(keyed(kind, changed).values())}


def known_on(tables, day, notice=0):
    """The rows that have arrived by a day's evening. Actions and baskets come `notice` days ahead."""
    limits = {"actions": day + notice * DAY, "baskets": day + notice * DAY, "calendar": dt.date.max}
    known = {kind: [row for row in rows if day_of(row)[1] <= limits.get(kind, day)] for kind, rows in tables.items()}
    # A removal at zero sets the close of its eve, so it has to be known by then.
    zeros = [row for row in tables["actions"] if row.get("price") == "0" and day_of(row)[1] <= day + 7 * DAY]
    known["actions"] += [row for row in zeros if row not in known["actions"]]
    named = {row.get(column) for rows in known.values() for row in rows for column in ("security", "other")}
    early = named - {row["security"] for row in known["securities"]}
    return known | {
        "securities": known["securities"] + [row for row in tables["securities"] if row["security"] in early]
    }


def _units(kind, rows):
    """The rows by what names them in a correction. A basket is given, replaced and withdrawn as a whole."""
    units = {}
    for key, row in sorted(keyed(kind, rows).items(), key=str):
        units.setdefault(key[:2] if kind == "baskets" else key, []).append(row)
    return units


def news(old, new):
    """The rows of `new` that `old` lacks or has otherwise."""
    found = {}
    for kind, rows in new.items():
        before = _units(kind, old.get(kind, []))
        found[kind] = [row for key, unit in _units(kind, rows).items() if before.get(key) != unit for row in unit]
    return found


def correction(old, new):
    """The arguments of the `correct` that turns one set of rows into another. Empty if they are the same."""
    texts, withdraw = {}, []
    same = {kind for kind in old if old[kind] == new.get(kind)}
    old, new = ({kind: rows for kind, rows in tables.items() if kind not in same} for tables in (old, new))
    for kind, rows in news(old, new).items():
        # A column that a file lacks stays as recorded, so the columns to empty must be there.
        blanks = {column: "" for row in old.get(kind, []) for column in row}
        texts |= {f"{kind}.csv": as_csv([blanks | row for row in rows])} if rows else {}
    for kind, rows in old.items():
        kept = _units(kind, new.get(kind, []))
        for key in (key for key in _units(kind, rows) if key not in kept):
            cells = [f"{column}={cell}" for column, cell in zip(KEYS[kind], key, strict=False) if cell]
            withdraw.append(shlex.join([kind, *cells]))
    return {"texts": texts, "withdraw": withdraw} if texts or withdraw else {}
