"""A bad definition is refused with its line, its cause and the nearest valid name."""

import pytest

import commands

HEAD = 'symbol = "T"\nbase_date = 2026-03-02\nbase_value = 100\n'
OWN = HEAD + 'currency = "SEK"\nexchanges = ["XSTO"]\n'
REVIEWED = OWN + "[schedule]\nmonths = [3]\n"
DERIVED = HEAD + 'underlying = "OMXSGI"\n'


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    path = tmp_path_factory.mktemp("definitions") / "index.ledger"
    commands.define(path, "OMXS", base_date="2026-03-02", operator="test")
    return path


def refusal(ledger, text):
    ledger.with_name("t.toml").write_text(text)
    position = commands.status(ledger).position
    with pytest.raises(commands.Refusal) as caught:
        commands.define(ledger, ledger.with_name("t.toml"), operator="test")
    assert commands.status(ledger).position == position
    (problem,) = caught.value.problems
    return problem


@pytest.mark.parametrize(
    ("text", "line", "told"),
    [
        (REVIEWED + "[selection]\nlargets = 30", 9, "selection.largets is not a known name. Did you mean largest?"),
        (REVIEWED + "[selektion]\nlargest = 30", 8, "Did you mean selection?"),
        (REVIEWED + "largest = 30", 8, "It belongs in [selection]"),
        (REVIEWED + "withholding_tax = 0.15", 8, "It belongs above the first table"),
        (REVIEWED + "zzz = 1", 8, "The names here are: daily, months"),
        (OWN + '[weighting]\nscheme = "equals"', 7, "Did you mean equal?"),
        (OWN + '[weighting]\nscheme = "attribute"', 7, "and attribute, its name, go together"),
        (OWN + "[caps.scheduled]\nlimit = 0.2\n[caps.daily]\ntrigger = 0.3\nlimit = 20", 10, "caps.daily.limit '20'"),
        (OWN + "[caps.scheduled]\nmonths = [3]", 6, "limit is missing"),
        (REVIEWED + "[selection]\nlargest = 30\nbuffer = [35, 25]", 10, "must lie around the number of members"),
        (REVIEWED + "[selection]\nlargest = 30\nbuffer = [25]", 10, "at least 2 items"),
        (REVIEWED + '[selection]\nlargest = 30\nbuffer = [25, "x"]', 10, "should be a valid integer"),
        (REVIEWED + '[selection]\nrank_by = "yield"', 9, "rank_by needs largest"),
        (REVIEWED + '[[selection.screens]]\nattribute = "a"\nat_most = 1\n' * 2 + "at_lest = 0", 14, "at_least?"),
        (OWN + 'share_policy = "daily"\n[weighting]\nscheme = "price"', 6, "under price weighting"),
        (OWN + "[[changes]]\ndate = 2026-06-01\nsettings.caps.scheduled.limit = 2", 8, "less than or equal to 1"),
        (OWN + "[[changes]]\ndate = 2026-06-01\nsettings.cap.scheduled.limit = 1", 8, "Did you mean caps?"),
        (OWN.replace("XSTO", "XSTP"), 5, "Did you mean XST"),
        (OWN.replace("03-02", "03-01"), 2, "is not a trading day"),
        (OWN + "[decrement]\nrate = 0.05", 6, "decrement belongs to a derived index"),
        (DERIVED.replace("OMXSGI", "OMXSG1"), 4, "the underlying OMXSG1 is unknown. Did you mean OMXSGI?"),
        (DERIVED + 'underlying_series = "price"', 4, "is the gross series, not price"),
        (DERIVED.replace("GI", "") + 'underlying_series = "net"', 4, "has no net series"),
        (DERIVED.replace("03-02", "02-27"), 2, "lies before that of its underlying OMXS"),
        (DERIVED.replace('"T"', '"OMXS"').replace("GI", ""), 4, "leads back to OMXS"),
        (DERIVED + 'exchanges = ["XSTO"]', 5, "has the days of its underlying"),
        (DERIVED + "[caps.scheduled]\nlimit = 0.1", 5, "caps does not apply to a derived index"),
        (DERIVED + "[decrement]\nrate = 5", 6, "decrement.rate '5' should be less than 1"),
        (DERIVED + "[decrement]\nrate = 0.05\npoints = 50", 6, "give either rate or points"),
        (DERIVED + "[leverage]\nfinancing = -1", 5, "leverage.factor is missing"),
    ],
)
def test_a_fault_has_its_line_and_its_cause(ledger, text, line, told):
    problem = refusal(ledger, text)
    assert told in str(problem)
    assert problem.line == line


def test_an_underlying_cannot_be_defined_away_from_under_its_follower(tmp_path):
    ledger, file = tmp_path / "index.ledger", tmp_path / "t.toml"
    for text in (OWN + 'symbols = { TGI = "gross" }', DERIVED.replace('"T"', '"D"').replace("OMXSGI", "TGI")):
        file.write_text(text)
        commands.define(ledger, file, operator="test")
    assert "the underlying TGI is unknown" in str(refusal(ledger, OWN))
    later = OWN.replace("03-02", "03-03") + 'symbols = { TGI = "gross" }'
    assert "Define D with a base date of 2026-03-03 or later" in str(refusal(ledger, later))


@pytest.mark.parametrize(("seats", "warns"), [(9, True), (10, False)])
def test_a_cap_that_the_seats_cannot_meet_is_told_at_once(tmp_path, seats, warns):
    file = tmp_path / "t.toml"
    file.write_text(f"{REVIEWED}[selection]\nlargest = {seats}\n[caps.scheduled]\nlimit = 0.1")
    remarks = commands.define(tmp_path / "index.ledger", file, operator="test").remarks
    assert any("a cap of 10% needs at least 10" in remark for remark in remarks) == warns
