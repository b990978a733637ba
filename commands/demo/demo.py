"""`demo`: the main job, from input files through a held close to an explained and a corrected level."""

import datetime as dt
import shlex
from collections.abc import Iterator
from pathlib import Path

import commands
from commands.demo.market import Cells, FictionalMarket, write_csv
from commands.nightly.run_report import Night
from commands.session import Location
from ledger.definitions import built_in
from ledger.errors import Problem, Refusal
from projections.report import Report, rounded

SIZES = {"XCSE": 42, "XHEL": 28, "XICE": 10, "XSTO": 36}
SEED = 25
FIRST, BASE, LAST = dt.date(2025, 6, 2), dt.date(2025, 6, 30), dt.date(2026, 6, 30)
TAPE_DAY = dt.date(2026, 6, 19)
REVIEW_DAY = dt.date(2026, 6, 22)
WRONG_DAY = dt.date(2026, 6, 26)
TRIED = "caps.scheduled.limit=0.1,0.05"


class Demo(Report):
    ledger: str
    corrected_day: dt.date
    corrected_security: str
    first_published_at: int
    first_level: float
    restated_level: float
    story: str

    def _text(self) -> str:
        return self.story


def _closes(market: FictionalMarket, mistyped: str) -> Iterator[Cells]:
    """The closes as a vendor might send them: one is 20% too high, and the tape's day has no more than its prices."""
    danish = {company.security for company in market.companies if company.exchange == "XCSE"}
    for date, security, close, *others in market.closes():
        if date == str(WRONG_DAY) and security == mistyped:
            close = f"{float(close) * 1.2:.2f}"
        yield [date, security, close, *([""] * len(others) if date == str(TAPE_DAY) and security in danish else others)]


def _write_files(folder: Path) -> tuple[str, dt.date]:
    """Returns the security whose close is wrong, and the day of the special dividend."""
    market = FictionalMarket(SIZES, FIRST, LAST, seed=SEED, recounts_a_day=0.3)
    mistyped = market.by_exchange["XCSE"][2]
    market.write(folder / "input", _closes(market, mistyped.security))
    columns = ("time", "security", "price", "quantity", "type", "trade_id")
    write_csv(folder / "input" / "trades.csv", columns, market.trades(TAPE_DAY, "XCSE", 200))
    right = WRONG_DAY, mistyped.security, market.close(market.days.index(WRONG_DAY), mistyped)
    write_csv(folder / "corrections" / "closes.csv", ("date", "security", "close"), [right])
    special = next(action["ex_date"] for action in market.actions if action["action"] == "special-dividend")
    assert isinstance(special, dt.date)
    return mistyped.security, special


def _run(ledger: Path, clients: Path, operator: str) -> Night:
    night = commands.run(ledger, through=LAST, deliver=clients, operator=operator)
    if night.problems:
        raise Refusal(Problem(each.cause, each.way_out, each.file, each.line) for each in night.problems)
    return night


def _only_omxc25(night: Night) -> Night:
    """Each index has the same findings and deliveries, so one's are enough to show."""
    findings = tuple(each for each in night.findings if each.index == "OMXC25")
    delivered = tuple(each for each in night.delivered if each.index == "OMXC25")
    return night.model_copy(update={"findings": findings, "delivered": delivered})


def _next_steps(ledger: Path, position: int) -> str:
    steps = {
        "serve": "the auditors' web pages",
        f"explain OMXC25 {WRONG_DAY} --as-known {position}": "the value as first published",
        f"review OMXC25 {REVIEW_DAY}": "who came, who left, and why",
        f"intraday OMXC25EXP {TAPE_DAY}": "an expiration day, second by second",
        "log --topic capping --index OMXC25": "every capping",
        "what-if OMXC25 --set weighting.scheme=equal": "another rule, review by review",
        "performance OMXC25GI --against OMXC": "return, risk, and who moved the level",
        "verify": "prove every value ever published",
    }
    width = max(map(len, steps))
    lines = [f"  index-ledger {step:<{width}}  # {purpose}" for step, purpose in steps.items()]
    return "\n".join([f"  export INDEX_LEDGER={shlex.quote(str(ledger))}", *lines])


def demo(directory: Location = "demo", *, operator: str | None = None) -> Demo:
    """Write a fictional market's input files to a new folder, and build a ledger of all built-in indexes there."""
    folder = Path(directory)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise Refusal(
            [Problem("is there already, and is not an empty folder", "Name another, or delete it.", str(folder))]
        )
    security, special_day = _write_files(folder)
    ledger, operator = folder / "index.ledger", operator or "demo"
    for symbol in built_in():
        commands.define(ledger, symbol, base_date=BASE, operator=operator)
    loaded = commands.load(ledger, folder / "input", operator=operator)
    commands.end_day(ledger, "XCSE", TAPE_DAY, operator=operator)
    held = _run(ledger, folder / "clients", operator)
    commands.accept(ledger, last=LAST, reason="The vendor confirms the close", operator=operator)
    published = _run(ledger, folder / "clients", operator)
    position = published.position or 0
    explained = commands.explain(ledger, "OMXC25", special_day)
    corrected = commands.correct(
        ledger, folder / "corrections", reason="The vendor sent a wrong close", operator=operator
    )
    again = _run(ledger, folder / "clients", operator)
    first, restated = (version.level or 0.0 for version in commands.explain(ledger, "OMXC25", WRONG_DAY).versions)
    tried = commands.what_if(ledger, "OMXC25", settings=[TRIED], by="line")
    chapters = {
        f"1. A fictional market is in {folder / 'input'}. For nine indexes, `load` recorded:": loaded.render(),
        "2. `run` published a year, with its reviews and cappings, and held four indexes at a doubtful close:": (
            _only_omxc25(held).render()
        ),
        "3. The vendor stood by the close. An operator used `accept`, and the next `run` caught up:": (
            _only_omxc25(published).render()
        ),
        "4. `explain` shows how one value was produced:": explained.render(),
        f"5. {security}'s close was wrong after all. `correct` restated what it moved:": corrected.render(),
        "6. The next `run` delivered the restated day again, and the notice with the last day's files:": (
            "\n".join(f"  {each.path}" for each in again.delivered if each.index == "OMXC25")
        ),
        f"7. The ledger keeps both versions of OMXC25 on {WRONG_DAY}:": (
            f"  first published  {rounded(first)}\n  restated         {rounded(restated)}"
        ),
        "8. `what-if` replays the year with a lower cap than 15%:": tried.render(),
        "Try next:": _next_steps(ledger, position),
    }
    return Demo(
        ledger=str(ledger),
        corrected_day=WRONG_DAY,
        corrected_security=security,
        first_published_at=position,
        first_level=first,
        restated_level=restated,
        story="\n\n".join(f"{heading}\n\n{body}" for heading, body in chapters.items()),
    )
