"""The Merkle tree of RFC 6962, section 2.1: its root, and proofs of inclusion and of consistency.

All functions take the leaves' hashes. A proof lists its hashes from the bottom of the tree to the top.
"""

import hashlib
from collections.abc import Sequence

_HASH_BYTES = 32


def leaf_hash(leaf: bytes) -> bytes:
    return hashlib.sha256(b"\x00" + leaf).digest()


def _parent(left: bytes, right: bytes) -> bytes:
    return hashlib.sha256(b"\x01" + left + right).digest()


def _left_size(size: int) -> int:
    """The largest power of two below the size."""
    return 1 << ((size - 1).bit_length() - 1)


def root(leaves: Sequence[bytes]) -> bytes:
    row = list(leaves) or [hashlib.sha256().digest()]
    while len(row) > 1:
        odd = row[-1:] if len(row) % 2 else []
        row = [*map(_parent, row[::2], row[1::2]), *odd]
    return row[0]


def inclusion_proof(leaves: Sequence[bytes], index: int) -> list[bytes]:
    if len(leaves) == 1:
        return []
    split = _left_size(len(leaves))
    if index < split:
        return [*inclusion_proof(leaves[:split], index), root(leaves[split:])]
    return [*inclusion_proof(leaves[split:], index - split), root(leaves[:split])]


def consistency_proof(leaves: Sequence[bytes], old: int, *, is_leftmost: bool = True) -> list[bytes]:
    """That the tree of the first `old` leaves is the beginning of this one. The checker has the old root already."""
    if old == len(leaves):
        return [] if is_leftmost else [root(leaves)]
    split = _left_size(len(leaves))
    if old <= split:
        return [*consistency_proof(leaves[:split], old, is_leftmost=is_leftmost), root(leaves[split:])]
    return [*consistency_proof(leaves[split:], old - split, is_leftmost=False), root(leaves[:split])]


def _turns(index: int, size: int) -> list[bool]:
    """For each step from a leaf up to the root, whether the sibling is on the left."""
    turns = []
    while size > 1:
        split = _left_size(size)
        turns.append(index >= split)
        index, size = (index - split, size - split) if index >= split else (index, split)
    return turns[::-1]


def is_included(leaf: bytes, index: int, size: int, proof: Sequence[bytes], top: bytes) -> bool:
    if not 0 <= index < size or any(len(each) != _HASH_BYTES for each in (leaf, *proof)):
        return False
    if len(turns := _turns(index, size)) != len(proof):
        return False
    for is_left, sibling in zip(turns, proof, strict=True):
        leaf = _parent(sibling, leaf) if is_left else _parent(leaf, sibling)
    return leaf == top


def is_consistent(old: int, old_top: bytes, size: int, top: bytes, proof: Sequence[bytes]) -> bool:
    if not 0 < old <= size:
        return False
    if old == size:
        return not proof and old_top == top
    # The proof starts at the largest whole subtree that ends with the old tree's last leaf.
    height = (old & -old).bit_length() - 1
    turns, hashes = _turns(old - 1, size)[height:], [old_top, *proof] if old == 1 << height else list(proof)
    if len(hashes) != len(turns) + 1 or any(len(each) != _HASH_BYTES for each in hashes):
        return False
    before = after = hashes[0]
    for is_left, sibling in zip(turns, hashes[1:], strict=True):
        before = _parent(sibling, before) if is_left else before
        after = _parent(sibling, after) if is_left else _parent(after, sibling)
    return (before, after) == (old_top, top)
