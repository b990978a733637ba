import base64
import hashlib
import json

import pytest

from ledger.signatures import merkle


def defined_root(leaves):
    """RFC 6962, section 2.1, word for word."""
    if len(leaves) == 1:
        return hashlib.sha256(b"\0" + leaves[0]).digest()
    split = max(2**power for power in range(20) if 2**power < len(leaves))
    return hashlib.sha256(b"\1" + defined_root(leaves[:split]) + defined_root(leaves[split:])).digest()


@pytest.fixture
def vectors(real_data):
    def decoded(case):
        hashes = {name: base64.b64decode(case[name] or "") for name in case if name.startswith(("root", "leafHash"))}
        return case | hashes | {"proof": [base64.b64decode(each or "") for each in case["proof"] or ()]}

    cases = json.loads((real_data / "merkle/vectors.json").read_text())
    return {kind: {name: decoded(case) for name, case in each.items()} for kind, each in cases.items()}


def test_the_published_cases_of_inclusion(vectors):
    cases, arguments = vectors["inclusion"], ("leafHash", "leafIdx", "treeSize", "proof", "root")
    assert len(cases) == 98
    assert [name for name, c in cases.items() if merkle.is_included(*map(c.get, arguments)) == c["wantErr"]] == []


def test_the_published_cases_of_consistency(vectors):
    cases, arguments = vectors["consistency"], ("size1", "root1", "size2", "root2", "proof")
    assert len(cases) == 98
    assert [name for name, c in cases.items() if merkle.is_consistent(*map(c.get, arguments)) == c["wantErr"]] == []


def test_every_proof_of_small_trees_holds_for_its_own_place_only():
    data = [bytes([number]) for number in range(34)]
    for size in range(1, 35):
        leaves, top = [merkle.leaf_hash(each) for each in data[:size]], defined_root(data[:size])
        assert merkle.root(leaves) == top
        for index in range(size):
            proof = merkle.inclusion_proof(leaves, index)
            assert [at for at in range(size) if merkle.is_included(leaves[index], at, size, proof, top)] == [index]
            proof, old = merkle.consistency_proof(leaves, index + 1), data[: index + 1]
            assert merkle.is_consistent(index + 1, defined_root(old), size, top, proof)
            assert not merkle.is_consistent(index + 1, defined_root([*old[:-1], b"other"]), size, top, proof)
