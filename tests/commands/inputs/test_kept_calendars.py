"""The trading days that come with the product must be the very ones that the library gives."""

import subprocess
import sys
from pathlib import Path

import pytest

from commands.inputs import calendar_library
from commands.inputs.calendar_library import KEPT, KEPT_YEARS, calendar_of, kept_calendar, origin, worked_out

ROOT = Path(__file__).parents[3]


@pytest.fixture
def pinned():
    if origin().replace(" ", "==") not in (ROOT / "constraints.txt").read_text().split():
        pytest.skip("another exchange_calendars than the pinned one is installed")


@pytest.mark.parametrize("code", KEPT)
def test_the_kept_days_are_the_librarys(pinned, code):
    assert kept_calendar(code) == worked_out(code, *KEPT_YEARS), "run `make calendars`"


@pytest.mark.parametrize(("code", "years"), [("XSTO", (2015, 2027)), ("XLON", (2022, 2022)), ("XCSE", (1989, 1990))])
def test_some_years_are_as_the_library_gives_them(code, years):
    assert calendar_of(code, *years).model_dump_json() == worked_out(code, *years).model_dump_json()


def test_another_version_of_the_library_is_asked_itself(monkeypatch):
    monkeypatch.setattr(calendar_library, "origin", lambda: "exchange_calendars 99")
    monkeypatch.setattr(calendar_library, "kept_calendar", kept_calendar.__wrapped__)
    assert calendar_of("XCSE", 2026, 2026).origin == "exchange_calendars 99"


def test_define_needs_no_pandas(pinned, tmp_path):
    program = (
        "import sys, commands; commands.define(sys.argv[1], 'OMXNORDIC', base_date='2026-03-02', operator='tester'); "
        "sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program, tmp_path / "index.ledger"], cwd=ROOT).returncode == 0
