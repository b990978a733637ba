"""`python -m benchmarks [NAME...]` runs the benchmarks named, or all."""

import compileall
import os
import platform
import sys
import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from benchmarks import ageing, large_family, nights, nordic, plain, release, what_if
from benchmarks.measuring import ROOT

BENCHMARKS: dict[str, Callable[[Path], object]] = {
    "peers": plain.peers,
    "scaling": plain.scaling,
    "growth": nordic.growth,
    "nine": release.nine,
    "users": release.users,
    "short": ageing.short_commands,
    "busy": ageing.busy,
    "thirty": ageing.thirty_years,
    "large": large_family.night,
    "nights": nights.year,
    "what-if": what_if.what_if,
    "tape": lambda _: import_module("benchmarks.tape").main(),
}

if __name__ == "__main__":
    names, sys.argv = sys.argv[1:] or list(BENCHMARKS), sys.argv[:1]
    if unknown := set(names) - BENCHMARKS.keys():
        sys.exit(f"There is no benchmark {unknown.pop()!r}. There are: {', '.join(BENCHMARKS)}.")
    # An installed package has its bytecode, as the peers do. A checkout may be set never to write it.
    compileall.compile_file(ROOT / "cli.py", quiet=1)
    for package in ("commands", "projections", "ledger", "events"):
        compileall.compile_dir(ROOT / package, quiet=1)
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}, {os.cpu_count()} cores")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            BENCHMARKS[name](Path(folder))
