"""Eight processes at once, on SQLite and on PostgreSQL."""

import multiprocessing
import time
from collections import Counter
from itertools import groupby

import pytest
import store_writers
from store_helpers import LEVELS, NEXT_DAY, NEXT_LEVEL, contents, definition, levels
from store_writers import ROUNDS, YEARS

import commands
from ledger.chain import FAMILY, unseal
from ledger.stores import store

WRITERS = 8


@pytest.fixture(scope="module")
def processes(tmp_path_factory):
    """Forks of one server, so that the libraries are imported once and not eight times."""
    context = multiprocessing.get_context("forkserver")
    heavy = ["commands.operations.define", "commands.operations.load", "commands.operations.publish", "pytest"]
    context.set_forkserver_preload([*heavy, "ledger.stores.postgres"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield context


def started(processes, work, arguments):
    start = processes.Barrier(WRITERS)
    running = [processes.Process(target=work, args=(*each, start), daemon=True) for each in arguments]
    for process in running:
        process.start()
    return running, start


def exit_codes(running):
    for process in running:
        process.join()
    return [process.exitcode for process in running]


def test_eight_writers_fork_nothing_and_lose_nothing(vacant, tmp_path, processes, monkeypatch):
    monkeypatch.setattr(store, "PAGE", 4)  # Many pages, so that commits fall between a reader's queries.
    jobs = [(vacant, definition(tmp_path, f"W{writer}"), writer) for writer in range(WRITERS)]
    running, _start = started(processes, store_writers.write, jobs)

    def done():
        time.sleep(0.05)
        return not any(process.is_alive() for process in running)

    seen = store_writers.watch(vacant, tmp_path, done)
    assert exit_codes(running) == [0] * WRITERS

    events = [unseal(event) for event in contents(vacant)[FAMILY]]
    topics = Counter(recorded.event.topic for recorded in events)
    assert (topics["ledger-opened"], topics["index-defined"]) == (1, WRITERS)
    transactions = [(stamp, list(group)) for stamp, group in groupby(events, lambda recorded: recorded.stamp)]
    loads = Counter((stamp.operator, len(group)) for stamp, group in transactions if stamp.command == "load")
    assert loads == {(f"writer {writer}", len(YEARS)): ROUNDS for writer in range(WRITERS)}
    assert [stamp.at for stamp, _ in transactions] == sorted({stamp.at for stamp, _ in transactions})
    assert commands.verify(vacant).ok

    ends = {(group[-1].position, group[-1].hash) for _, group in transactions}
    assert seen
    assert all(loaded % len(YEARS) == 0 and (backup.position, backup.hash) in ends for loaded, backup in seen)


def test_eight_publishers_publish_a_day_once(vacant, ledger, processes):
    commands.load(ledger, texts=NEXT_DAY)
    before = commands.copy(ledger, vacant).position
    running, _start = started(processes, store_writers.publish, [(vacant,)] * WRITERS)
    assert exit_codes(running) == [0] * WRITERS
    assert commands.verify(vacant).position == before + 1
    assert levels(vacant) == [*LEVELS, NEXT_LEVEL]
