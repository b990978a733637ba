"""Where a command's processor time goes. As a program, it takes the command line's arguments and prints JSON.

The stack is looked at every millisecond, which slows no function more than another, as tracing would.
"""

import json
import signal
import sys
import time
from contextlib import redirect_stdout
from types import FrameType

# A sample belongs to the first stage that has one of its files on the stack.
STAGES = {
    "Start-up": ("<frozen importlib",),
    "Reading, checking and storing events": ("ledger/stores/", "ledger/chain.py"),
    "Checkpoints and read tables": ("projections/checkpoints.py", "projections/read_table"),
    "Reading the input": ("commands/inputs/",),
    "The controls": tuple(
        f"projections/controls/{name}.py"
        for name in ("subject", "moves", "stale", "members", "rates", "terms", "screen")
    ),
    "Reviews and cappings": tuple(f"projections/index/{name}.py" for name in ("deciding", "capping", "selection")),
    "Closes, actions and share counts": ("projections/market/opening.py", "projections/market/closing.py"),
    "Changes of index shares": ("projections/index/universe.py", "projections/index/opening.py"),
    "Sums, divisors and levels": ("projections/engine.py",),
    "The rest": ("",),
}


def _stage(frame: FrameType | None) -> str:
    files = ""
    while frame:
        files, frame = files + frame.f_code.co_filename, frame.f_back
    return next(stage for stage, parts in STAGES.items() if any(part in files for part in parts))


def main() -> None:
    seconds, last = dict.fromkeys(STAGES, 0.0), 0.0

    def sample(_: int, frame: FrameType | None) -> None:
        nonlocal last
        seconds[_stage(frame)] += time.process_time() - last
        last = time.process_time()

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, 0.001, 0.001)
    import cli

    try:
        with redirect_stdout(sys.stderr):
            cli.main()  # It ends the process, with the command's exit code.
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        print(json.dumps(seconds))


if __name__ == "__main__":
    main()
