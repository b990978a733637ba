"""Putting a random market through the product's public functions, and reading the results back."""

import csv
import io
import json
import os
from pathlib import Path

from exact_rules import BUILT_IN

import commands

SERIES = ("price", "gross", "true-price", "dividend-points", "expiration", "net-price", "net")
WIDTH = int(os.environ.get("EXACT_WIDTH", "1"))
FIRST_SEED = int(os.environ.get("EXACT_SEED", "0"))


def seeds(count):
    """EXACT_WIDTH=20 runs twenty times as many seeds, and EXACT_SEED=1000 starts them elsewhere."""
    return range(FIRST_SEED, FIRST_SEED + count * WIDTH)


def with_announcement(row):
    """A merger or delisting becomes public on its own day, so no review depends on when its row was loaded."""
    if row.get("action") not in ("merger", "delisting"):
        return row
    return {"announced": row.get("ex_date") or row["control_date"]} | row


def as_csv(rows, *, announce=True):
    rows = [with_announcement(row) if announce else row for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list({column: None for row in rows for column in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def as_texts(tables):
    return {f"{kind}.csv": as_csv(rows) for kind, rows in tables.items() if rows}


def as_toml(rules):
    lines = [
        f'symbol = "{rules.symbol}"\ncurrency = "{rules.currency}"\nexchanges = {list(rules.exchanges)}',
        f'corporate_action_method = "{rules.method}"\nshare_policy = "{rules.policy}"',
    ]
    if rules.tax:
        lines.append(
            f"withholding_tax = {rules.tax!r}" if rules.tax == "by-country" else f"withholding_tax = {rules.tax}"
        )
    if rules.members == "reviewed":
        lines += [
            '[universe]\nexcluded_sectors = ["302040", "302050"]',
            'required = ["icb_sector", "segment"]\nholder_limit = 0.9',
            f"[selection]\nlargest = {rules.largest}\nmost_traded = {rules.most_traded}",
            '[weighting]\nhome_country = "DK"\nlocal_shares_day = 20',
            "[schedule]\nmonths = [6, 12]\nfree_float_months_before = 2",
            f"[caps.scheduled]\nlimit = {rules.cap}",
            f"[caps.daily]\ntrigger = {rules.trigger}\nlimit = {rules.cap}\ndelay = 2",
        ]
    return "\n".join(lines)


def define(ledger, indexes):
    for rules in indexes:
        source = rules.symbol
        if source not in BUILT_IN:
            source = Path(ledger).with_name(f"{rules.symbol}.toml")
            source.write_text(as_toml(rules))
        commands.define(ledger, source, base_date=rules.base_date, base_value=float(rules.base_value))


def load(ledger, tables):
    if texts := as_texts(tables):
        commands.load(ledger, texts=texts)


def build(ledger, world, **options):
    define(ledger, world.indexes)
    load(ledger, world.tables)
    commands.publish(ledger, through=world.last, **options)
    return ledger


def data(report):
    return json.loads(report.render("json"))


def levels(ledger, indexes, as_known=None):
    """(level, divisor, market value) by index, series and day. A series that an index lacks has no entries."""
    found = {}
    for rules in indexes:
        for series in SERIES if rules.tax else SERIES[:-2]:
            try:
                rows = commands.levels(ledger, rules.symbol, series=series, as_known=as_known).rows
            except commands.Refusal:
                if series != "expiration":
                    raise
                rows = []
            found |= {(row.date, rules.symbol, series): (row.level, row.divisor, row.market_value) for row in rows}
    return found


def index_shares(ledger, symbol, day):
    return {row["security"]: row["index_shares"] for row in data(commands.constituents(ledger, symbol, day))}


def published(ledger, world):
    """Every level, divisor and market value, and the last day's index shares."""
    shares = {
        (world.last, rules.symbol, "shares"): index_shares(ledger, rules.symbol, world.last) for rules in world.indexes
    }
    return levels(ledger, world.indexes) | shares


def first_difference(ours, theirs):
    """None if both have the same keys and the same bits. A failed test then shows one day, not thousands."""
    keys = [key for key in sorted(ours.keys() | theirs.keys()) if ours.get(key) != theirs.get(key)]
    return (keys[0], ours.get(keys[0]), theirs.get(keys[0])) if keys else None


def _differing(product, exact):
    return {
        key: (product.get(key), float(exact[key]) if key in exact else None)
        for key in sorted(product.keys() | exact.keys())
        if key not in product or key not in exact or abs(product[key] - float(exact[key])) > 1e-12 * float(exact[key])
    }


def disagreement(ledger, index, member_step=7):
    """The first day on which the product is over 1e-12 relative from the exact index, with what differs. Or None."""
    symbol, by_day = index.rules.symbol, {}
    for (day, _, series), (level, divisor, _) in levels(ledger, [index.rules]).items():
        by_day.setdefault(day, {}).update({series: level, f"{series} divisor": divisor})
    if by_day.keys() != index.results.keys():
        return symbol, "days", sorted(by_day.keys() ^ index.results.keys())
    for place, (day, result) in enumerate(index.results.items()):
        exact = result.levels | {f"{series} divisor": divisor for series, divisor in result.divisors.items()}
        figures = _differing(by_day[day], exact)
        if figures or place % member_step == 0:
            members = _differing(index_shares(ledger, symbol, day), result.shares)
            if figures or members:
                return symbol, day, members, figures
    return None
