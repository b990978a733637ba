"""The work of the processes in the writers' test."""

import commands
from ledger.chain import FAMILY
from ledger.errors import Refusal
from ledger.stores.locations import exists, open_store

ROUNDS = 4
YEARS = (2030, 2031, 2032)


def country(writer, turn):
    return chr(ord("A") + writer) + chr(ord("A") + turn)


def write(ledger, index_file, writer, start):
    """Each load is three events, one for each year."""
    start.wait()
    commands.define(ledger, index_file, operator=f"writer {writer}")
    for turn in range(ROUNDS):
        facts = [f"tax date={year}-01-01 country={country(writer, turn)} rate=0.2" for year in YEARS]
        commands.load(ledger, facts=facts, operator=f"writer {writer}")


def publish(ledger, start):
    start.wait()
    commands.publish(ledger, operator="publisher")


def watch(ledger, folder, done):
    """What a reader and a backup see while the writers work: the loads' events, and the head."""
    seen = []
    while not done():
        if not exists(ledger):
            continue
        try:
            backup = commands.backup(ledger, folder / f"backup-{len(seen)}")
        except Refusal as refusal:
            assert "is empty" in str(refusal)
            continue
        with open_store(ledger) as store:
            loaded = sum(recorded.stamp.command == "load" for recorded in store.read(FAMILY))
        seen.append((loaded, backup))
    return seen
