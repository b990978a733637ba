"""A small ledger, and ways to look at it and to tamper with it."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

from click.testing import CliRunner

import cli
import commands
from ledger.chain import FAMILY, GENESIS, _digest
from ledger.stores.locations import open_store

DEFINITION = 'symbol = "{}"\ncurrency = "SEK"\nexchanges = ["XSTO"]\nbase_date = 2025-12-29\nbase_value = 1000\n'
START = {
    "securities.csv": "date,security,exchange,currency\n2025-12-29,A,XSTO,SEK\n2025-12-29,B,XSTO,SEK\n",
    "baskets.csv": "effective_date,index,security,index_shares\n2025-12-29,T,A,600\n2025-12-29,T,B,800\n",
}
# The base is 600 × 100 + 800 × 50 = 100,000 at 1000, so the divisor is 100, and with B at 50 a level is 6 × A + 400.
CLOSES_OF_A = {"2025-12-29": 100, "2025-12-30": 110, "2026-01-02": 120, "2026-01-05": 105}
# A's close of 2026-01-02 is corrected from 120 to 115.
LEVELS = [1000, 1060, 1090, 1030]
NEXT_DAY = {"next.csv": "date,security,close\n2026-01-07,A,125\n2026-01-07,B,50\n"}
NEXT_LEVEL = 1150


def definition(folder, symbol="T"):
    path = folder / f"{symbol}.toml"
    path.write_text(DEFINITION.format(symbol))
    return path


def build(ledger, folder, corrected_close=115):
    commands.define(ledger, definition(folder), operator="first")
    rows = "".join(f"{day},A,{close}\n{day},B,50\n" for day, close in CLOSES_OF_A.items())
    commands.load(ledger, texts=START | {"closes.csv": "date,security,close\n" + rows}, operator="first")
    commands.publish(ledger, operator="first")
    fact = f"closes security=A date=2026-01-02 close={corrected_close}"
    commands.correct(ledger, facts=[fact], reason='Æ "typo"\u2028\\ ,"state":{', operator="second")
    return ledger


def add_a_day(ledger):
    commands.load(ledger, texts=NEXT_DAY, operator="third")
    commands.publish(ledger, operator="third")


def levels(ledger, **options):
    return [round(row.level, 9) for row in commands.levels(ledger, "T", **options).rows]


def head(ledger):
    with open_store(ledger) as store:
        return store.head(FAMILY)


def checkpoint(ledger):
    return "{}:{}".format(*head(ledger))


def contents(ledger):
    with open_store(ledger) as store:
        return {stream: list(store.stored(stream)) for stream in store.streams()}


def position_of(ledger, topic, place=0):
    return [event.originator_version for event in contents(ledger)[FAMILY] if event.topic == topic][place]


def files(folder):
    return {path.name: path.read_bytes() if path.is_file() else None for path in folder.iterdir()}


def tables_of(ledger):
    return Path(f"{ledger}.tables")


def run(ledger, *arguments):
    """The command line's exit code and all that it printed."""
    result = CliRunner().invoke(cli.main, ["--ledger", str(ledger), *map(str, arguments)], catch_exceptions=False)
    return result.exit_code, result.output


def sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def forge(ledger, position, change, *, topic=None, rechain=True):
    """Change an event's fields and seal it again, as one who knows the format would; with `rechain`, all after too."""
    previous = GENESIS
    with closing(sqlite3.connect(ledger)) as connection, connection:
        for event in contents(ledger)[FAMILY]:
            at, fields = event.originator_version, json.loads(event.state)
            if at == position or (at > position and rechain):
                if at == position:
                    change(fields["event"])
                del fields["hash"]
                kind = topic if topic and at == position else event.topic
                body = json.dumps(fields | {"previous": previous}, separators=(",", ":")).encode()[1:]
                fields["hash"] = _digest(FAMILY, at, kind, body)
                connection.execute(
                    "UPDATE stored_events SET state = ?, topic = ? WHERE originator_id = ? AND originator_version = ?",
                    (b'{"hash":"%s",%s' % (fields["hash"].encode(), body), kind, FAMILY, at),
                )
            previous = fields["hash"]
