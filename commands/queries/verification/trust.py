"""`verify --since-checkpoint`: going on from a checkpoint that passed before, and what that takes on trust."""

import datetime as dt
from collections import deque
from collections.abc import Iterator, Sequence

from commands.queries.verification.checkpoints import compare
from commands.session import Location, open_family
from ledger.catalog import Catalog
from ledger.chain import FAMILY
from ledger.signatures.signers import Signer
from ledger.stores.store import Store
from projections.read_table_proof import stored_catalog


class Trust:
    """What is not checked again: the events through `position`. That is 0 if the checkpoint does not match."""

    def __init__(self, store: Store, checkpoint: Location, signers: Sequence[Signer] | None) -> None:
        filed = stored_catalog(store)
        self._filed = len(filed) if filed else 0
        head = open_family(store, filed)
        self.compared = compare(head, checkpoint, signers)
        self.position = 0 if self.compared.fault else self.compared.position
        # The checkpoint vouches only for the bytes that lead to its hash.
        deque(store.checked(FAMILY, self.position), maxlen=0)
        self.catalog: Catalog = head.at(self.position).catalog

    def told(self, states: Sequence[dt.date]) -> Iterator[str]:
        """`states` are the days whose state came from the read tables."""
        yield (
            f"That the events through position {self.position} passed a full `verify`. Their bytes are unchanged, but "
            "their values, decisions, signatures, procedure, tapes and kept files were not checked again."
        )
        if filed := min(self._filed, self.position):
            yield (
                f"The read tables' catalog through position {filed}, which says under which day each event is found, "
                "and their copies of those events' levels."
            )
        if states:
            yield (
                f"The read tables' state of the calculation at the close of {' and of '.join(map(str, states))}, "
                "such as prices, index shares and divisors. No checkpoint covers the read tables."
            )
