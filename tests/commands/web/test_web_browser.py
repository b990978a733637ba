"""An auditor's walk through the demo ledger, in headless Chromium."""

import csv
import re
import shutil
from pathlib import Path

import pytest
from web_helpers import serving

import commands
from projections.report import rounded

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = playwright.expect

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")

QUIET = ["--no-first-run"]
QUIET += [f"--disable-{part}" for part in ("gpu", "quic", "background-networking", "component-update", "sync")]


@pytest.fixture(scope="module")
def address(demo_site):
    return str(demo_site.base_url)


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=30_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def tab(browser):
    """Fails the test on any console error, and on any request that leaves loopback."""
    # West of Greenwich, a chart that read days as local times would show the day before.
    with browser.new_context(viewport={"width": 1280, "height": 900}, timezone_id="America/Los_Angeles") as context:
        tab, faults = context.new_page(), []
        tab.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
        tab.on("pageerror", lambda error: faults.append(str(error)))
        tab.on(
            "request", lambda asked: asked.url.startswith(("http://127.0.0.1:", "data:")) or faults.append(asked.url)
        )
        yield tab
        assert faults == []


def test_from_the_overview_to_a_source_line_and_back_in_time(tab, address, demo):
    day, security = str(demo.corrected_day), demo.corrected_security
    with (Path(demo.ledger).parent / "corrections" / "closes.csv").open() as file:
        (right,) = csv.DictReader(file)

    tab.goto(address)
    expect(tab.locator("#chain")).to_contain_text("whole through")
    tab.locator("#indexes").get_by_role("link", name="OMXC25", exact=True).click()

    # The last month is 31 days wide and ends on 30 June, so the 26th lies 4 days from its end.
    tab.get_by_role("button", name="1M").click()
    plot = tab.locator(".u-over")
    spot = {"x": plot.bounding_box()["width"] * 27 / 31, "y": 100}
    plot.hover(position=spot)
    expect(tab.locator(".readout")).to_contain_text(f"Restated: first published as {rounded(demo.first_level)}")
    plot.click(position=spot)
    expect(tab).to_have_url(f"{address}/indexes/OMXC25/days/{day}")
    expect(tab.locator("#level")).to_have_text(rounded(demo.restated_level))

    tab.locator("#constituents tr", has_text="corrected").get_by_role("link", name="closes.csv:2").click()
    expect(tab.locator("#line tbody")).to_contain_text(f"{day}{security}{right['close']}")
    expect(tab.locator("#origin")).to_contain_text(re.compile(r"corrections.closes\.csv, line 2"))

    tab.go_back()
    tab.get_by_label("As known at").fill(str(demo.first_published_at))
    tab.keyboard.press("Enter")
    expect(tab).to_have_url(f"{address}/indexes/OMXC25/days/{day}?as_known={demo.first_published_at}")
    expect(tab.locator("#level")).to_have_text(rounded(demo.first_level))
    expect(tab.locator("#constituents")).not_to_contain_text("corrected")

    tab.get_by_role("link", name="See the correction").click()
    expect(tab.locator(".readout")).to_have_text(
        f"{day}Before this correction {rounded(demo.first_level)}Restated {rounded(demo.restated_level)}"
    )


def test_the_keyboard_alone_opens_a_day_and_works_a_table(tab, address):
    tab.goto(f"{address}/indexes/OMXC25?series=gross")
    tab.locator(".plot").focus()
    for key in ("+", "ArrowLeft", "Enter"):
        tab.keyboard.press(key)
    tab.wait_for_url(f"{address}/indexes/OMXC25/days/2026-06-29?series=gross")
    tab.keyboard.press("[")
    tab.wait_for_url(f"{address}/indexes/OMXC25/days/2026-06-26?series=gross")

    tab.locator("#constituents").get_by_role("button", name="Points").press("Enter")
    cells = tab.locator("#constituents tbody td:is(.up, .down)").all_text_contents()
    points = [float(cell.replace("−", "-")) for cell in cells]
    assert points == sorted(points, reverse=True)
    assert points[0] > 0 > points[-1]

    tab.keyboard.press("/")
    tab.keyboard.type("corrected")
    expect(tab.locator("#constituents tbody tr:visible")).to_have_count(1)


def test_dragging_zooms_and_opens_nothing(tab, address):
    tab.goto(f"{address}/indexes/OMXC25")
    box = tab.locator(".u-over").bounding_box()
    left, middle = box["x"], box["y"] + 100
    tab.mouse.move(left + 1, middle)
    tab.mouse.down()
    tab.mouse.move(left + box["width"] * 0.3, middle, steps=4)
    tab.mouse.up()
    # Three tenths of the year from 30 June end in the middle of October.
    tab.mouse.move(left + box["width"] - 2, middle)
    expect(tab.locator(".readout")).to_contain_text("2025-10-")
    tab.mouse.dblclick(left + box["width"] - 2, middle)
    expect(tab.locator(".readout")).to_contain_text("2026-06-")
    expect(tab).to_have_url(f"{address}/indexes/OMXC25")


def test_the_intraday_line_follows_the_tape(tab, own_ledger):
    def trade(time, price):
        text = f"time,security,price,quantity,type\n2026-03-05T{time}+01:00,A,{price},10,automatch\n"
        commands.load(own_ledger, texts={f"trades-{price}.csv": text}, operator="feed")

    trade("10:00:00", 120.5)
    with serving(own_ledger) as client:
        tab.goto(str(client.base_url))
        tab.get_by_role("link", name="trading on 2026-03-05").click()
        expect(tab.locator(".readout")).to_contain_text("1,140.00")  # (600 × 120.5 + 36,000) / 95
        trade("11:00:00", 130)
        expect(tab.locator(".readout")).to_contain_text("1,200.00")  # (600 × 130 + 36,000) / 95
        tab.locator(".plot").press("Enter")
        expect(tab.locator("#level")).to_have_text("1,200.00")
        tab.locator("#constituents").get_by_role("link", name="trades-130.csv:2").click()
        expect(tab.locator("#line tbody")).to_contain_text("2026-03-05T10:00:00+00:00A13010automatchfeed")
        tab.close()


@pytest.mark.parametrize("path", ["/", "/indexes/OMXC25", "/indexes/OMXC25/days/2026-06-22", "/events"])
def test_a_narrow_window_needs_no_sideways_scrolling(tab, address, path):
    tab.set_viewport_size({"width": 360, "height": 700})
    tab.goto(address + path)
    assert tab.locator("html").evaluate("html => html.scrollWidth") == 360
