"""The two promises, held against release 1.0 itself: its programs keep working, and its ledgers keep their bits.

The release is taken from git and builds ledgers from its own demo and scenarios. `make test` tries a sample of them,
and INDEX_LEDGER_TEST_RELEASE=all tries every one.
"""

import io
import json
import math
import os
import subprocess
import sys
import tarfile

import pytest
import readings
from places import ROOT

RELEASE = "5515c49"
PARTS = 16
EVERY = 1 if os.environ.get("INDEX_LEDGER_TEST_RELEASE") == "all" else 15

# Sentences may be reworded, so these fields need only still exist.
PROSE = {"note", "notes", "price_note", "why", "summary", "message", "formula", "rule", "difference", "changes"}


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        assert EVERY > 1, "the whole guard was asked for, and it needs the git history"
        pytest.skip(f"the git history with release 1.0 ({RELEASE}) is absent")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")
    return folder


def run_release(release, *arguments):
    environment = os.environ | {"PYTHONPATH": str(release)}
    done = subprocess.run([sys.executable, readings.__file__, *arguments], cwd=release, env=environment, text=True)
    assert done.returncode == 0


def losses(old, new, path=""):
    """What `old` has and `new` lacks or has changed. `new` may have more fields, and more items after the old ones."""
    if isinstance(new, dict) and new.get("approved_by"):
        # The release wrongly credited a proposed fact to its approver.
        new = new | {"operator": new["approved_by"]}
    if isinstance(old, dict | list) and type(new) is type(old):
        for key in old if isinstance(old, dict) else range(len(old)):
            if key not in (new if isinstance(new, dict) else range(len(new))):
                yield f"{path}/{key} is gone"
            elif key not in PROSE:
                yield from losses(old[key], new[key], f"{path}/{key}")
    elif old is not None and repr(old) != repr(new) and (old, path.rpartition("/")[2]) != ("required", "default"):
        yield f"{path} was {old!r}, and is {new!r}"


def new_requirements(old, new):
    for part, entries in old.items():
        for name, parameters in entries.items():
            added = {key: each for key, each in new[part].get(name, {}).items() if key not in parameters}
            yield from (f"{name} now needs {key}" for key, each in added.items() if each["default"] == "required")


def changed_answers(folder):
    built = json.loads((folder / "answers.json").read_text())
    for command, arguments, options, old in built["answers"]:
        new = readings.output(command, folder / "index.ledger", *arguments, **options)
        if options.get("dry_run") and old and new:
            old["json"] = dict.fromkeys(old["json"])
        yield from losses(old, new, f"{built['name']}: {command} {arguments} {options} ")


def test_every_released_function_flag_and_route_is_still_there(release, tmp_path):
    run_release(release, "surface", tmp_path / "surface.json")
    old, new = json.loads((tmp_path / "surface.json").read_text()), readings.surface()
    assert "--carry-missing" in old["commands"]["publish"] and "/api/status" in old["routes"]
    assert [*losses(old, new), *new_requirements(old, new)] == []


@pytest.mark.parametrize("part", ["demo", *range(PARTS)] if EVERY == 1 else [0, PARTS // 2])
def test_the_ledgers_that_the_release_built_verify_and_read_the_same(release, part, tmp_path):
    scenarios = sorted(path.relative_to(release) for path in release.glob("scenarios/**/*.toml"))
    names = [part] if part == "demo" else scenarios[part :: PARTS if EVERY == 1 else 2 * EVERY]
    run_release(release, "build", tmp_path, *names)
    assert any(tmp_path.glob("*/index.ledger.tables")), "the release's read tables lie beside its ledgers"
    assert [loss for folder in tmp_path.iterdir() for loss in changed_answers(folder)] == []


def test_the_guard_sees_one_changed_bit_and_one_dropped_flag():
    assert list(losses({"level": 1000.0}, {"level": math.nextafter(1000.0, 0), "more": 1})) != []
    surface = readings.surface()
    smaller = json.loads(json.dumps(surface))
    del smaller["commands"]["publish"]["--through"]
    assert list(losses(surface, smaller)) == ["/commands/publish/--through is gone"]
