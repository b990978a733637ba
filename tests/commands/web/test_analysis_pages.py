import datetime as dt

import pytest
from web_helpers import MARKUP, ODD_ID, Html, page, table

import commands
from commands.web.plots import Plot

TRIED = ["caps.daily={trigger=0.61,limit=0.5}"]


def test_the_page_of_performance_has_charts_and_the_commands_figures(site, corrected):
    shown = page(site, "/indexes/T/performance?from=&to=&against=T")
    assert "+8.00%" in shown.text
    assert [each["id"] for each in shown.all("section") if "chart" in each["class"]] == ["growth", "drawdown"]
    assert all(site.get(link).status_code == 200 for link in shown.links if link.startswith("/indexes/T/"))
    assert "/indexes/T/performance" in page(site, "/indexes/T").links
    # A adds 6,000 / 100 on the first day, and 600 × 9.5 / 95 on the second.
    rows = table(site, "/indexes/T/performance", "contributions")
    assert [float(row["points"]) for row in rows] == pytest.approx([120, -40])
    answer = site.get("/api/indexes/T/performance?from=2026-03-03").text
    assert answer == commands.performance(corrected[0], "T", first="2026-03-03").render("json")


@pytest.mark.parametrize(("query", "status"), [("from=x", 400), ("against=X", 404), ("series=expiration", 404)])
def test_a_wrong_address_is_told_so(site, query, status):
    assert page(site, f"/indexes/T/performance?{query}", status).text


@pytest.mark.parametrize(("what", "options"), [("factsheet", {"against": "T"}), ("what-if", {"settings": TRIED})])
def test_an_exported_page_stands_alone_and_keeps_text_as_text(corrected, tmp_path, what, options):
    commands.export(corrected[0], what, tmp_path / "page.html", index="T", **options)
    document = Html((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert not {"script", "link", "img", "a", "b"} & {tag for tag, _ in document.elements}
    assert any("axes" in each["class"] for each in document.all("svg"))
    assert "1,080.00" in document.text
    assert ODD_ID in document.text
    assert what == "what-if" or MARKUP in document.text


def test_a_derived_indexs_factsheet_states_its_rules(corrected, tmp_path):
    ledger, file = tmp_path / "ledger", tmp_path / "short.toml"
    commands.copy(corrected[0], ledger)
    file.write_text('symbol = "SHORT"\nunderlying = "T"\nleverage.factor = -2\ndecrement.rate = 0.035')
    commands.define(ledger, file, base_date="2026-03-02", base_value=100.0)
    commands.publish(ledger, indexes=["SHORT"], through="2026-03-03")
    commands.export(ledger, "factsheet", tmp_path / "page.html", index="SHORT")
    text = Html((tmp_path / "page.html").read_text(encoding="utf-8")).text
    assert all(words in text for words in ("-2 times", "3.5%"))
    assert "no cap" not in text


def test_the_site_gives_the_same_factsheet(site, corrected, tmp_path):
    commands.export(corrected[0], "factsheet", tmp_path / "page.html", index="T", series="net")
    assert site.get("/indexes/T/factsheet?series=net").text == (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("values", [[1000.0], [0.0, 0.0], [5.0, None, 7e9], [-1e-14, 0.0, 1e-14]])
def test_a_plot_keeps_every_value_inside_its_frame(values):
    days = [dt.date(2026, 1, 1) + dt.timedelta(days=400 * step) for step in range(len(values))]
    (path,) = Html(Plot("", days, {"line": values}).svg()).all("path")
    points = [point.split(",") for point in path["d"][1:-2].split()]
    assert len(points) == len([value for value in values if value is not None])
    assert all(0 < float(x) < 800 and 0 < float(y) < 220 for x, y in points)
