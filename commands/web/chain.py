"""The hash chain alone: quick enough to walk for every look at the overview, so no old verdict is ever shown."""

import datetime as dt
import threading
from typing import cast

from commands.session import Location, now
from commands.web.visiting import Unreadable
from events.base import Model
from events.tape import DayEnded, TapeAnchored
from ledger.chain import FAMILY, GENESIS, hash_of, unseal
from ledger.errors import Damage, Refusal
from ledger.stores.locations import open_store
from ledger.stores.store import Store

# Walks at the same time would only slow each other, and every page with them.
_ONE_AT_A_TIME = threading.Lock()


class Chain(Model):
    """Whether every stored event matches its hash and follows the one before. If not, `fault` says where."""

    whole: bool
    position: int | None = None
    hash: str | None = None
    fault: str | None = None
    checked_at: dt.datetime


def _walk(store: Store) -> Chain:
    ends, digest = store.ends(), GENESIS
    position = ends.pop(FAMILY, 0)
    anchors: dict[tuple[str, int], str] = {}
    for stored in store.checked(FAMILY, position):
        if stored.topic in (TapeAnchored.topic, DayEnded.topic):
            anchor = cast(TapeAnchored, unseal(stored).event)
            anchors[anchor.stream, anchor.position] = anchor.hash
        if stored.originator_version == position:
            digest = hash_of(stored)
    for stream, end in ends.items():
        for stored in store.checked(stream, end):
            place = stream, stored.originator_version
            if place in anchors and anchors[place] == hash_of(stored):
                del anchors[place]
    if unmet := min((place for place in anchors if place[1]), default=None):
        raise Damage(*unmet, "the event is missing, or is not the one that the ledger recorded")
    return Chain(whole=True, position=position, hash=digest, checked_at=now())


def check_chain(ledger: Location) -> Chain:
    try:
        with _ONE_AT_A_TIME, open_store(ledger) as store:
            return _walk(store)
    except Damage as damage:
        return Chain(whole=False, fault=str(damage), checked_at=now())
    except Refusal as refusal:
        raise Unreadable(refusal.problems) from None
