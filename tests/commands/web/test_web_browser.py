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


def test_from_a_level_to_index_shares_to_the_kept_line_and_the_key_that_signed_it(tab, audited_site, audited):
    """The arithmetic is in tests/audited.py."""
    tab.goto(str(audited_site.base_url))
    tab.keyboard.press("s")
    tab.keyboard.type("R 2026-03-04")
    tab.keyboard.press("Enter")
    # (330 × 52 + 165 × 100 + 120 × 98 + 100 × 101) / 55
    expect(tab.locator("#level")).to_have_text("1,009.45")
    tab.locator("#constituents").get_by_role("link", name="330", exact=True).click()

    expect(tab.locator("#index-shares")).to_have_text("330")
    expect(tab.locator("#steps tbody td:nth-child(3)")).to_have_text(["", "× 0.5", "× 1", "× 2", "× 0.33"])
    tab.locator("#steps tr", has_text="Free float").get_by_role("link", name="shares.csv:2").click()

    expect(tab.locator("#written tr.marked")).to_have_text("22026-03-02;A;1000;50%")
    expect(tab.locator(".signature")).to_contain_text(f"{audited.fingerprints['anna']}. The signature is valid")
    tab.get_by_role("link", name="the key of anna").click()
    expect(tab.locator("#fields")).to_contain_text(audited.keys["anna"].with_suffix(".pub").read_text())


def test_a_superseded_spike_leaves_the_scale_to_the_values_in_force(tab, audited_site):
    """The level was first published near 3,745, and all levels in force lie between 1,000 and 1,050."""
    tab.add_init_script(
        "const write = CanvasRenderingContext2D.prototype.fillText; window.labels = [];"
        "CanvasRenderingContext2D.prototype.fillText = function (...a) { labels.push(a[0]); write.apply(this, a) }"
    )
    tab.goto(f"{audited_site.base_url}/indexes/R")
    expect(tab.locator(".readout")).to_contain_text("2026-03-11")
    ticks = [float(text.replace(",", "")) for text in tab.evaluate("labels") if re.fullmatch(r"[0-9,.]+", text)]
    assert 990 <= min(ticks) < max(ticks) <= 1060


def test_a_narrow_window_gives_a_sentence_the_whole_width(tab, audited_site):
    tab.set_viewport_size({"width": 360, "height": 700})
    tab.goto(f"{audited_site.base_url}/judgements")
    assert tab.locator("#judgements td.prose:visible").first.bounding_box()["width"] > 300


def test_a_narrow_window_keeps_the_key_figures_in_view(tab, audited_site):
    tab.set_viewport_size({"width": 360, "height": 700})
    tab.goto(f"{audited_site.base_url}/indexes/R/days/2026-03-04")
    members = tab.locator("#constituents")
    expect(members.locator("th:visible")).to_have_text(["Security", "Index shares", "Price", "Weight"])
    assert members.locator(".scroll").evaluate("frame => frame.scrollWidth <= frame.clientWidth")
    members.get_by_label("All columns").check()
    expect(members.get_by_role("columnheader", name="Price from")).to_be_visible()
