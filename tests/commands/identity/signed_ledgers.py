"""Small signed ledgers, and rewriting them as someone would who has the database but no key."""

import hashlib
import json
import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest

import commands
from commands.scenarios.throwaway_keys import throwaway_key

DEFINITION = 'symbol = "T"\ncurrency = "SEK"\nexchanges = ["XSTO"]\nbase_date = 2026-03-02\nbase_value = 1000\n'
FIX = {"facts": ["closes date=2026-03-03 security=A close=102"], "reason": "Typing error"}


def needs(*programs):
    return pytest.mark.skipif(not all(map(shutil.which, programs)), reason=f"it needs {' and '.join(programs)}")


def tool(*arguments, given=None, code=0):
    done = subprocess.run(list(map(str, arguments)), input=given, capture_output=True, text=True, timeout=60)
    assert (done.returncode == 0) == (code == 0), done.stderr
    return done.stdout


def closes(day, a, b=50):
    return {"closes.csv": f"date,security,close\n2026-03-{day:02},A,{a}\n2026-03-{day:02},B,{b}\n"}


def start(folder):
    """600 A at 100 and 800 B at 50, so the divisor is 100. Published for 2 and 3 March, with no policy."""
    ledger = folder / "index.ledger"
    (folder / "T.toml").write_text(DEFINITION)
    commands.define(ledger, folder / "T.toml", operator="desk")
    texts = {
        "s.csv": "date,security,exchange,currency\n2026-03-02,A,XSTO,SEK\n2026-03-02,B,XSTO,SEK\n",
        "b.csv": "effective_date,index,security,index_shares\n2026-03-02,T,A,600\n2026-03-02,T,B,800\n",
    }
    commands.load(ledger, texts=texts | closes(2, 100), operator="desk")
    commands.load(ledger, texts=closes(3, 101, 51), operator="desk")
    commands.publish(ledger, operator="desk")
    return ledger


def signed_by(folder, name):
    return commands.signing(throwaway_key(folder, name))


def enrol(ledger, *names):
    for name in names:
        public = f"{throwaway_key(ledger.parent, name)}.pub"
        commands.keys(ledger, "add", name, public, nightly=name == "night", operator="desk")


def events_of(ledger):
    """The family's events, each as its stored fields with its topic."""
    query = "SELECT topic, state FROM stored_events WHERE originator_id = 'family' ORDER BY originator_version"
    with closing(sqlite3.connect(ledger)) as connection:
        return [{"topic": topic} | json.loads(state) for topic, state in connection.execute(query)]


def rewrite(ledger, target, events, resign=None):
    """A copy that holds these events in a whole chain. `resign` may change a signature, given what it must cover."""
    stored = {}
    with closing(sqlite3.connect(shutil.copyfile(ledger, target))) as connection, connection:
        for topic, state in connection.execute("SELECT topic, state FROM stored_events").fetchall():
            stored[json.dumps({"topic": topic} | json.loads(state))] = state[75:]
        connection.execute("DELETE FROM stored_events WHERE originator_id = 'family'")
        previous = "0" * 64
        for position, event in enumerate(events, start=1):
            if resign and event["topic"] == "command-signed" and event["previous"] != previous:
                event = resign(event, position - 1, previous)
            event = event | {"previous": previous}
            fields = {name: value for name, value in event.items() if name not in ("topic", "hash")}
            body = stored.get(json.dumps(event)) or json.dumps(fields, separators=(",", ":")).encode()[1:]
            heading = f"index-ledger/chain/1\nfamily\n{position}\n{event['topic']}\n"
            previous = hashlib.sha256(heading.encode() + body).hexdigest()
            row = position, event["topic"], b'{"hash":"%s",%s' % (previous.encode(), body)
            columns = "originator_id, originator_version, topic, state"
            connection.execute(f"INSERT INTO stored_events ({columns}) VALUES ('family', ?, ?, ?)", row)
    return target
