"""The realistic mix: all nine indexes on a ten-year ledger against a one-year one."""

import datetime as dt
from collections.abc import Callable
from pathlib import Path

from benchmarks.markets import define_nine, nordic_market
from benchmarks.measuring import Cost, cli, copied, megabytes, table, timed, together

_SIX_MONTHS_BACK = dt.date(2026, 1, 2)
_PAGES = "/", "/api/chain", "/indexes/OMXNORDIC", "/indexes/OMXNORDIC/days/2026-03-31"


def _one_more_day(ledger: Path) -> Cost:
    copy = copied(ledger)
    return together(cli(copy, "load", ledger.parent / "next"), cli(copy, "publish"))


def _restate(ledger: Path) -> Cost:
    return cli(copied(ledger), "correct", ledger.parent / "late.csv", "--reason", "benchmark", "--decisions", "redo")


_WORK: dict[str, Callable[[Path], Cost]] = {
    "One more day (`load`, `publish`)": _one_more_day,
    "`explain` OMXNORDIC, at a month's end": lambda ledger: cli(ledger, "explain", "OMXNORDIC", "2026-03-31"),
    "`explain` OMXC25, at a month's end": lambda ledger: cli(ledger, "explain", "OMXC25", "2026-03-31"),
    "Restating six months (`correct`)": _restate,
}


def _build(folder: Path, years: int) -> tuple[Path, list[object]]:
    market, ledger = nordic_market(folder, years), folder / "index.ledger"
    # A late special dividend on each exchange moves all nine indexes, on every day since.
    late = [f"{_SIX_MONTHS_BACK},{listed[0].security},special-dividend,0.5" for listed in market.by_exchange.values()]
    (folder / "late.csv").write_text("\n".join(["ex_date,security,action,amount", *late, ""]))
    define_nine(ledger, market)
    costs = [cli(ledger, "load", folder / "input"), *(cli(ledger, name) for name in ("publish", "replay", "verify"))]
    sizes = megabytes(*(folder / "input").iterdir()), megabytes(ledger), megabytes(Path(f"{ledger}.tables"))
    return ledger, [
        years,
        *(f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB" for cost in costs),
        *(f"{size:.0f} MB" for size in sizes),
    ]


def growth(folder: Path) -> None:
    (young, first), (old, second) = _build(folder / "one", 1), _build(folder / "ten", 10)
    columns = "Years", "`load`", "`publish`", "`replay`", "`verify`", "Input CSV", "Ledger", "Read tables"
    table("The realistic mix", columns, [first, second])
    rows, replay = [], cli(old, "replay").seconds
    for name, work in _WORK.items():
        short, long = map(min, zip(*((work(young).seconds, work(old).seconds) for _ in range(5)), strict=True))
        rows.append([name, f"{short:.2f} s", f"{long:.2f} s", f"{long / short:.2f}", f"{long / replay:.2f}"])
    table("Ten years against one", ("Work", "One year", "Ten years", "Ratio", "Of a full `replay`"), rows)
    _pages(young, old)


def _pages(young: Path, old: Path) -> None:
    from fastapi.testclient import TestClient

    from commands.web.application import application

    def seconds(ledger: Path, page: str) -> float:
        client = TestClient(application(ledger), base_url="http://localhost")
        return min(timed(lambda: client.get(page).raise_for_status()) for _ in range(3))

    rows = [[f"`{page}`", f"{seconds(young, page):.2f} s", f"{seconds(old, page):.2f} s"] for page in _PAGES]
    table("Web pages, on the server", ("Request", "One year", "Ten years"), rows)
