"""A ledger's Merkle tree, whose leaves are the chain hashes of the family's events."""

from ledger.chain import FAMILY, hash_of
from ledger.family import IndexFamily
from ledger.keys import identity_of
from ledger.signatures import merkle
from ledger.signatures.notes import Checkpoint


def origin_of(family: IndexFamily) -> str:
    return f"index-ledger/{identity_of(family)}"


def leaves_of(family: IndexFamily, size: int) -> list[bytes]:
    return [merkle.leaf_hash(bytes.fromhex(hash_of(stored))) for stored in family.store.checked(FAMILY, size)]


def checkpoint_of(family: IndexFamily, leaves: list[bytes]) -> Checkpoint:
    return Checkpoint(origin_of(family), len(leaves), merkle.root(leaves))
