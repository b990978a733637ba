"""What the pages say, on a ledger that can be checked by hand. The arithmetic is in web_helpers.py."""

import re

import httpx
import pytest
from places import ROOT
from web_helpers import MARKUP, ODD_ID, OPERATOR, Html, correct_last_close, page, serving, table

import commands
from commands.web.figures import figure, padded
from commands.web.standalone import explanation_page, notice_page


@pytest.fixture(scope="module")
def crawl(site):
    """Every answer that links lead to from the overview, but for the same pages at other positions."""
    answers, waiting = {}, ["/"]
    while waiting:
        address = waiting.pop()
        if address not in answers:
            answers[address] = response = site.get(address)
            is_page = response.headers["content-type"].startswith("text/html")
            if is_page and "as_known" not in address and "series=" not in address:
                waiting += [link.partition("#")[0] for link in Html(response.text).links]
    return answers


def pages_of(crawl):
    return {
        address: Html(response.text)
        for address, response in crawl.items()
        if response.headers["content-type"].startswith("text/html")
    }


def test_every_link_leads_somewhere(crawl):
    refused = {address for address, response in crawl.items() if response.status_code != 200}
    assert {address for address in refused if "series=expiration" not in address} == set()
    assert all("VWAPs are lacking" in crawl[address].text for address in refused)
    kinds = {re.sub(r"[0-9-]{10}|[0-9]+", "N", httpx.URL(address).path) for address in crawl}
    assert kinds >= {"/indexes/T/days/N", "/corrections/N/print", "/events/N", "/securities", "/verification", "/api"}


def test_names_and_reasons_stay_text_on_every_page(crawl):
    pages = pages_of(crawl)
    for address, html in pages.items():
        assert not (html.all("img") or {} in html.all("i") or html.all("u")), address
        assert all("src" in script or script["type"] == "application/json" for script in html.all("script")), address
        assert "<b>&x" not in crawl[address].text, address
    assert MARKUP in pages["/"].text
    assert all(text in pages["/indexes/T/days/2026-03-04"].text for text in (MARKUP, ODD_ID, OPERATOR, "<u>closes.csv"))


def test_no_page_refers_to_another_host(crawl):
    for address, html in pages_of(crawl).items():
        named = [
            value for _, each in html.elements for name, value in each.items() if name in ("href", "src", "action")
        ]
        assert all(re.match(r"/(?!/)|#", value) for value in named), address


def test_every_table_downloads_and_every_page_has_the_control(crawl):
    for address, html in pages_of(crawl).items():
        if "/print" not in address and "/factsheet" not in address:
            assert len([link for link in html.links if "csv=" in link]) == len(html.all("table")), address
            assert any(each.get("id") == "as-known" for each in html.all("input")), address


def test_the_overview_has_the_level_its_change_and_the_head(site, corrected):
    text = page(site, "/").text
    # 1080 − 1020 = 60, which is 5.88% of 1020.
    assert "T 1,080.00 +60.00 +5.88% 2026-03-04" in text
    assert "Business date 2026-03-05" in text
    assert commands.status(corrected[0]).hash in text


def test_the_bridge_leads_from_close_to_close(site):
    rows = table(site, "/indexes/T/days/2026-03-03", "bridge")
    assert [(row["step"], row["points"], float(row["level"])) for row in rows] == [
        ("Close, 2026-03-02", "", 1000),
        ("A", "60.0", 1060),
        (f"'{ODD_ID}", "-40.0", 1020),
        ("Close, 2026-03-03", "", 1020),
    ]


def test_the_divisor_is_followed_through_the_open(site):
    rows = table(site, "/indexes/T/days/2026-03-04", "divisor")
    assert [(row["step"], row["change"], float(row["divisor"])) for row in rows] == [
        ("Close, 2026-03-03", "", 100),
        ("A special dividend", "-5100.0", 95),
        ("Open", "", 95),
        ("Prices and rates", "5700.0", 95),  # 600 × (111 − 101.5)
        ("Close, 2026-03-04", "", 95),
    ]
    (action,) = table(site, "/indexes/T/days/2026-03-04", "adjustments")
    assert (action["source_file"], action["source_line"], action["source_operator"]) == ("actions.csv", "2", OPERATOR)


def test_issuers_stand_against_their_cap_and_stay_text_in_a_spreadsheet(site):
    rows = table(site, "/indexes/T/days/2026-03-02", "issuers")
    assert [row["issuer"] for row in rows] == [MARKUP, "'@Bee"]
    assert [float(row["headroom"]) for row in rows] == pytest.approx([0.8 - 0.6, 0.8 - 0.4])


def test_the_history_marks_divisor_changes_and_restatements(site):
    rows = table(site, "/indexes/T", "levels")
    assert [(row["date"], row["marks"]) for row in rows][:2] == [
        ("2026-03-04", "divisor, restated"),
        ("2026-03-03", ""),
    ]
    (restated,) = table(site, "/indexes/T", "restatements")
    assert (float(restated["first_published"]), float(restated["level"])) == (1020, 1080)


def test_a_price_leads_to_its_line_and_its_earlier_version(site):
    member = table(site, "/indexes/T/days/2026-03-04", "constituents")[0]
    address = f"/events/{member['source_position']}?line={member['source_line']}"
    assert all(text in page(site, address).text for text in ("fix.csv, line 2", member["source_hash"], OPERATOR))
    assert [(row["state"], row["close"], row["source_line"]) for row in table(site, address, "versions")] == [
        ("superseded", "101.5", "6"),
        ("in force", "111", "2"),
    ]


def test_a_security_has_its_prices_actions_and_memberships(site):
    assert [row["close"] for row in table(site, "/securities?id=A", "closes")] == ["111", "110", "100"]
    assert [row["action"] for row in table(site, "/securities?id=A", "actions")] == ["special-dividend"]
    held = {"index": "T", "first": "2026-03-02", "last": "2026-03-04", "days": "3"}
    assert table(site, "/securities?id=A", "memberships") == [held]


def test_a_withdrawn_close_and_an_exit_show_on_the_security(own_ledger):
    commands.correct(own_ledger, withdraw=["closes date=2026-03-03 security=A"], reason="Stale", operator="a")
    replaced = {
        "securities.csv": "date,security,exchange,currency\n2026-03-02,C,XSTO,SEK\n",
        "closes.csv": "date,security,close\n2026-03-02,C,50\n",
        "baskets.csv": f"effective_date,index,security,index_shares\n2026-03-04,T,C,800\n2026-03-04,T,{ODD_ID},800\n",
    }
    commands.correct(own_ledger, texts=replaced, reason="Late", operator="a")
    with serving(own_ledger) as client:
        assert [row["close"] for row in table(client, "/securities?id=A", "closes")] == ["101.5", "100"]
        assert [row["last"] for row in table(client, "/securities?id=A", "memberships")] == ["2026-03-03"]


def test_a_link_as_known_shows_the_past_and_stays_there(site, corrected):
    before = corrected[1] - 1
    html = page(site, f"/indexes/T/days/2026-03-04?as_known={before}")
    assert "Level 1,020.00" in html.text
    assert "later restated to 1,080.00" in html.text
    to_the_present = {"/indexes/T/days/2026-03-04", f"/corrections/{corrected[1]}"}
    assert {link for link in html.links if "as_known=" not in link} == to_the_present
    assert float(table(site, f"/indexes/T?as_known={before}", "levels")[0]["level"]) == 1020


@pytest.mark.parametrize(
    "spelling", ["{at:%Y-%m-%dT%H:%M:%S.%f}+00:00", "{at:%Y-%m-%d %H:%M:%S.%f} UTC", "%23{position}"]
)
def test_a_time_names_a_position(site, corrected, spelling):
    position = corrected[1] - 1
    (event,) = commands.log(corrected[0], position=position).events
    html = page(site, "/indexes/T?as_known=" + spelling.format(at=event.at, position=position))
    assert f"As known at #{position} " in html.text


def test_every_position_has_an_overview(site, corrected):
    assert "No index is defined" in page(site, "/?as_known=1").text
    for position in range(2, corrected[1]):
        assert f"As known at #{position} " in page(site, f"/?as_known={position}").text


def test_new_events_show_at_once_and_a_permanent_link_does_not_move(own_ledger):
    with serving(own_ledger) as client:
        permanent = page(client, "/indexes/T/days/2026-03-04").links[-1]
        correct_last_close(own_ledger, 111)
        assert "Level 1,080.00" in page(client, "/indexes/T/days/2026-03-04").text
        assert "Level 1,020.00" in page(client, permanent).text


def test_a_second_restatement_names_both_operators_and_the_first_value(own_ledger):
    correct_last_close(own_ledger, 111)
    commands.policy(own_ledger, four_eyes=True, reason="Policy", operator="first")
    proposal = correct_last_close(own_ledger, 92, operator="first").position
    with serving(own_ledger) as client:
        assert table(client, "/", "waiting")[0]["what"] == f"Proposal #{proposal}"
        address = f"/corrections/{commands.approve(own_ledger, proposal, operator='second').position}"
        assert "Proposed by first Approved by second" in page(client, address).text
        price = table(client, address, "values")[0]
    # (600 × 92 + 36,000) / 95 = 960.
    assert [float(price[name]) for name in ("first_published", "old", "new")] == [1020, 1080, 960]


def test_the_log_is_paged_without_gap_or_overlap(site, corrected, monkeypatch):
    monkeypatch.setattr("commands.web.routes.ledger.EVENTS_A_PAGE", 4)

    def walk(address, rel):
        html = page(site, address)
        positions = [int(link.rpartition("/")[2]) for link in html.links if link.startswith("/events/")]
        onward = [link["href"] for link in html.all("a") if link.get("rel") == rel]
        return [positions, *(walk(onward[0], rel) if onward else ())]

    every = list(range(commands.status(corrected[0]).position, 0, -1))
    assert [position for shown in walk("/events", "next") for position in shown] == every
    assert [position for shown in walk("/events?before=2", "prev")[::-1] for position in shown] == every
    assert len(table(site, "/events?before=3", "events")) == len(every)


def test_the_log_is_filtered(site):
    rows = table(site, "/events?topic=closes&security=A&from=2026-03-04&to=&by=&index=", "events")
    assert [row["file"] for row in rows] == ["fix.csv", "<u>closes.csv"]
    assert "Clear a filter" in page(site, "/events?by=nobody").text


@pytest.mark.parametrize(
    ("address", "status", "told"),
    [
        ("/nowhere", 404, "start from the overview"),
        ("/docs", 404, "start from the overview"),
        ("/indexes/X", 404, "The ledger has: T"),
        ("/indexes/T?series=<img>", 404, "The series are"),
        ("/indexes/T?csv=nothing", 404, "Its tables are: levels"),
        ("/indexes/T/days/2026-03-07", 404, "T is not calculated on 2026-03-07"),
        ("/indexes/T/days/2026-03-05", 404, "It is published through 2026-03-04"),
        ("/indexes/T/days/2099-12-31", 404, "It is published through 2026-03-04"),
        ("/indexes/T/days/0001-01-01", 400, "out of range"),
        ("/indexes/T/days/tuesday", 400, "Write it as 2026-03-02"),
        ("/indexes/T/reviews/2026-03-03", 404, "Nearest: 2026-03-02"),
        ("/securities?id=<img>", 404, "There is no security '<img>'"),
        ("/securities?id=A&year=0", 400, "year"),
        ("/events/99999999999999999999999", 404, "The ledger runs from 1"),
        ("/events/one", 400, "position"),
        ("/events?topic=nothing", 404, "The topics are"),
        ("/corrections/1", 404, "The latest are at"),
        ("/?as_known=<img>", 400, "neither a position nor a timestamp"),
        ("/?as_known=0", 400, "The ledger runs from 1"),
        ("/?as_known=1999-01-01", 400, "Nothing was known"),
        ("/verification?run=true&checkpoint=x", 404, "POSITION:HASH"),
    ],
)
def test_a_refusal_says_what_to_do(site, address, status, told):
    html = page(site, address, status)
    assert told in html.text
    assert not html.all("img")


def test_a_review_shows_who_came_who_left_and_who_was_cut(demo_site, demo):
    def members(day, **options):
        return {row.security for row in commands.constituents(demo.ledger, "OMXC25", day, **options).rows}

    before, after = members("2026-06-19"), members("2026-06-22", at_open=True)
    address = "/indexes/OMXC25/reviews/2026-06-22"
    changes = table(demo_site, address, "changes")
    assert {row["security"] for row in changes if row["change"] == "enters"} == after - before != set()
    assert {row["security"] for row in changes if row["change"] == "leaves"} == before - after
    assert all(row["why"] for row in changes)
    assert {float(row["after"]) for row in table(demo_site, address, "cuts")} == {0.15}
    assert "This is a projection" in page(demo_site, "/indexes/OMXC25/reviews/2026-12-21").text


def test_the_overview_tells_what_is_coming(demo_site):
    coming = [(row["date"], row["what"], row["indexes"]) for row in table(demo_site, "/", "coming")]
    # July's third Friday, and September's first trading day.
    assert {("2026-07-17", "expiration", "OMXC25"), ("2026-09-01", "scheduled capping", "OMXSCAP")} <= set(coming)


def test_every_kind_of_event_in_the_demo_has_a_page(demo_site):
    latest = {row["topic"]: row for row in reversed(table(demo_site, "/events", "events"))}
    assert len(latest) > 10
    assert all(row["hash"] in page(demo_site, f"/events/{row['position']}").text for row in latest.values())


def test_a_printable_file_needs_nothing_else(corrected):
    ledger = corrected[0]
    explanation = commands.explain(ledger, "T", "2026-03-04")
    for source in (explanation_page(explanation), notice_page(commands.notice(ledger))):
        html = Html(source)
        assert not any(
            {"href", "src"} & attributes.keys() or tag in ("script", "form") for tag, attributes in html.elements
        )
        assert all(text in html.text for text in ("1,020.00", "1,080.00", MARKUP, OPERATOR))
    assert explanation.constituents[0].source.hash in explanation_page(explanation)


def test_the_chart_library_comes_with_its_licence():
    vendor = ROOT / "commands/web/static/vendor"
    version = re.search(r"\(v([0-9.]+)\)", (vendor / "uPlot.iife.min.js").read_text())[1]
    assert "MIT License" in (vendor / "uPlot.LICENSE").read_text()
    assert f"uPlot {version}" in (ROOT / "docs/web.md").read_text()


@pytest.mark.parametrize(
    ("value", "style", "text"),
    [
        (1.005, "level", "1.01"),
        (-1234.5, "+level", "−1,234.50"),
        (0.25, "+percent", "+25.00%"),
        (1e-13, "+points", "0.0000"),
        (-1e-13, "+points", "0.0000"),
        ("A\u202eB", "", "A\\u202eB"),
    ],
)
def test_figures_round_half_up_and_sign_only_what_shows(value, style, text):
    assert figure(value, style) == text


def test_padding_hides_no_digit():
    assert padded("123456789012345678.5", 2) == "123,456,789,012,345,678.50"
    assert padded(0.00000001, 4) == "0.00000001"
    assert padded(86.5, 2) == "86.50"
