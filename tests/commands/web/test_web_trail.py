"""The pages of the trail. The ledger and its arithmetic are in tests/audited.py."""

import pytest
from web_helpers import MARKUP, correct_last_close, page, serving, table

import commands


@pytest.fixture
def site(audited_site):
    return audited_site


def position_of(audited, topic):
    return commands.log(audited.ledger, topics=[topic]).events[0].position


def test_a_members_index_shares_multiply_out(site):
    address = "/indexes/R/days/2026-03-06/shares?security=A"
    assert address in page(site, "/indexes/R/days/2026-03-06").links
    steps = [(row["step"], float(row["shares"]), row["source_file"]) for row in table(site, address, "steps")]
    assert steps == [
        ("Count", 1000, "shares.csv"),
        ("Free float", 500, "shares.csv"),
        ("Weighting", 500, ""),
        ("Action", 1000, "actions.csv"),
        ("Capping", pytest.approx(330), ""),
    ]
    assert site.get(f"/api{address}").json()["index_shares"] == pytest.approx(330)


def test_a_proposal_says_what_became_of_it(site, audited):
    (proposal,) = (each.position for each in commands.log(audited.ledger, topics=["correction-proposed"]).events)
    assert f"bo approved this proposal at #{audited.correction}" in page(site, f"/events/{proposal}").text
    assert "waits for a second operator" in page(site, f"/events/{proposal}?as_known={proposal + 1}").text


def test_a_corrected_fact_names_its_proposer_its_line_and_both_keys(site, audited):
    (member,) = (row for row in table(site, "/indexes/R/days/2026-03-05", "constituents") if row["security"] == "B")
    address = f"/events/{member['source_position']}?line=2"
    text = page(site, address).text
    assert (member["source_operator"], "Proposed by anna Approved by bo" in text) == ("anna", True)
    assert f"Proposal signed with the key of anna , {audited.fingerprints['anna']}" in text
    assert f"Signed with the key of bo , {audited.fingerprints['bo']}" in text
    assert [row["text"] for row in table(site, address, "written")] == ["date,security,close", "2026-03-05,B,101"]
    assert site.get(f"/api/events/{member['source_position']}/source").json()["lines"][1]["chosen"]


def test_a_kept_line_stays_text(own_ledger):
    commands.policy(own_ledger, keep_files=True, reason="Audit", operator="a")
    row = f"2026-03-05,N,XSTO,SEK,{MARKUP}"
    commands.load(own_ledger, texts={"n.csv": f"date,security,exchange,currency,name\n{row}\n"}, operator="a")
    with serving(own_ledger) as client:
        html = page(client, "/search?q=n.csv")
        html = page(client, next(link for link in html.links if link.startswith("/events/")))
    assert row in html.text
    assert not html.all("img")


def test_a_long_kept_file_shows_its_beginning_and_any_line_on_request(own_ledger):
    commands.policy(own_ledger, keep_files=True, reason="Audit", operator="a")
    rows = "".join(f"2026-03-05,N{line},XSTO,SEK\n" for line in range(2, 301))
    commands.load(own_ledger, texts={"n.csv": f"date,security,exchange,currency\n{rows}"}, operator="a")
    address = f"/events/{commands.log(own_ledger, topics=['file-kept']).events[0].position}"
    with serving(own_ledger) as client:
        assert "These are its first 200 lines" in page(client, address).text
        assert table(client, address, "written")[-1]["text"] == "2026-03-05,N200,XSTO,SEK"
        assert table(client, f"{address}?line=300", "written")[-1]["text"] == "2026-03-05,N300,XSTO,SEK"


def test_definitions_and_decisions_are_tables(site, audited):
    fields = table(site, f"/events/{position_of(audited, 'index-defined')}", "fields")
    assert {"part": "Caps, scheduled", "setting": "Limit", "value": "30%"} in fields
    assert {"part": "Selection", "setting": "Largest", "value": "5"} in table(site, "/indexes/R", "rules")
    weighted = table(site, f"/events/{position_of(audited, 'basket-weighted')}", "rows")
    assert [float(row["index_shares"]) for row in weighted] == [500, 280, 120, 100]


def test_a_cut_shows_the_weight_before_any_round(site):
    rows = table(site, "/indexes/R/reviews/2026-03-02", "cuts")
    assert [[float(row[name]) for name in ("uncut", "before", "after")] for row in rows] == [
        pytest.approx([0.5, 0.5, 0.3]),
        pytest.approx([0.28, 0.392, 0.3]),
    ]


def test_an_index_shows_its_members_and_marks_its_exceptional_days(site):
    assert [row["name"] for row in table(site, "/indexes/R", "members")] == ["Asp", "Birch", "Cedar", "Dogwood"]
    marks = {row["date"][-2:]: set(row["marks"].split(", ")) for row in table(site, "/indexes/R", "levels")}
    assert marks["05"] == {"restated", "held", "overridden"}
    assert ("carried" in marks["09"], "overridden" in marks["10"], marks["03"]) == (True, True, {""})
    assert "set the price of D (Stale)" in page(site, "/indexes/R/days/2026-03-10").text
    assert "The vendor confirmed it" in page(site, "/indexes/R/days/2026-03-05").text


def test_closes_that_count_for_nothing_are_marked(site):
    assert {row["date"]: row["not_used"] for row in table(site, "/securities?id=D", "closes") if row["not_used"]} == {
        "2026-03-07": "disregarded, as XSTO was shut",
        "2026-03-10": "overridden by a discretionary price of 101",
    }


def test_a_repeated_close_with_no_volume_is_marked(own_ledger):
    rows = "date,security,close,volume\n2026-03-05,A,101.5,0\n2026-03-06,A,101.5,10\n"
    commands.load(own_ledger, texts={"idle.csv": rows}, operator="a")
    with serving(own_ledger) as client:
        assert [row["date"] for row in table(client, "/securities?id=A", "closes") if row["not_used"]] == ["2026-03-05"]


def test_findings_and_judgements_have_their_pages(site, audited):
    held = [(row["date"], row["security"]) for row in table(site, "/findings", "held") if row["control"] == "move"]
    assert held == [("2026-03-05", "B")]
    accepted = {
        row["accepted_by"] for row in table(site, "/findings?index=R", "published") if row["date"] == "2026-03-05"
    }
    assert accepted == {"anna"}
    period = "index=R&from=2026-03-05&to=2026-03-05"
    rows = table(site, f"/judgements?{period}", "judgements")
    assert [(row["kind"], row["operator"], row["approved_by"]) for row in rows] == [
        ("correction", "anna", "bo"),
        ("acceptance", "anna", ""),
    ]
    assert [row["key"] for row in site.get(f"/api/judgements?{period}").json()] == list(audited.fingerprints.values())


@pytest.mark.parametrize(
    ("query", "address"),
    [
        ("r", "/indexes/R"),
        ("R 2026-03-05", "/indexes/R/days/2026-03-05"),
        ("%233", "/events/3"),
        ("b", "/securities?id=B"),
    ],
)
def test_a_search_for_one_thing_leads_to_it(site, query, address):
    assert site.get(f"/search?q={query}").headers["location"] == address


def test_a_search_lists_what_fits(site):
    assert [row["name"] for row in table(site, "/search?q=wood", "results")] == ["D"]
    assert [row["kind"] for row in table(site, "/search?q=digit", "results")] == ["correction"]
    html = page(site, f"/search?q={MARKUP}")
    assert "Nothing is found" in html.text
    assert not html.all("img")


def test_every_event_has_a_page(site, audited):
    latest = {each.topic: each.position for each in commands.log(audited.ledger).events}
    assert all(page(site, f"/events/{position}").text for position in latest.values())


def test_the_verification_page_takes_no_file_for_a_checkpoint(site, audited, tmp_path):
    verified = commands.verify(audited.ledger)
    (tmp_path / "kept").write_text(checkpoint := f"{verified.position}:{verified.hash}")
    assert "matches your checkpoint" in page(site, f"/verification?run=true&checkpoint={checkpoint}").text
    assert "is no checkpoint" in page(site, f"/verification?run=true&checkpoint={tmp_path / 'kept'}", 404).text


def test_a_value_that_an_earlier_correction_moved_is_not_called_first_published(own_ledger):
    commands.correct(own_ledger, facts=["closes date=2026-03-02 security=A close=100.0001"], reason="One", operator="a")
    position = correct_last_close(own_ledger, 111).position
    with serving(own_ledger) as client:
        html = client.get(f"/corrections/{position}").text
    assert html.index('"label": "First published"') < html.index('"label": "Before this correction"')
