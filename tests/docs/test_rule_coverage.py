"""Every section on corporate actions, and every action, has a scenario; and the docs' tables say which."""

import csv
import re
import tomllib
from collections import defaultdict

import pytest
from places import ROOT

from events.actions import METHOD_TERMS, TERMS

FOLDER = ROOT / "scenarios" / "actions"
PAGE = (ROOT / "docs" / "corporate-actions.md").read_text(encoding="utf-8")
COVERAGE = (ROOT / "docs" / "rule-coverage.md").read_text(encoding="utf-8")
SCENARIOS = {
    path.relative_to(FOLDER).with_suffix("").as_posix(): tomllib.loads(path.read_text(encoding="utf-8"))
    for path in sorted(FOLDER.rglob("*.toml"))
}

# The sections with text of their own. Manual 2.6, and 5, 5.4.1, 5.4.2 and 5.9 of 2016, only head their subsections.
BOOKS = {
    "manual": "2.1 2.1.1 2.1.1.1 2.1.2 2.1.3 2.1.4 2.2 2.2.1 2.3 2.4 2.5 2.6.1 2.6.2 2.6.3 2.7 2.8 "
    "3.1 3.2 3.3 3.4 3.5 3.6 3.7 3.8",
    "2016": "4 4.1 5.1 5.2 5.2.1 5.2.2 5.2.3 5.3 5.4 5.4.1.1 5.4.1.2 5.4.2.1 5.5 5.6 5.7 5.8 5.8.1 5.9.1 5.10",
}
SECTIONS = [f"{book} {number}" for book, numbers in BOOKS.items() for number in numbers.split()]


def scenarios_by_section():
    found = defaultdict(set)
    for name, script in SCENARIOS.items():
        for section in script["rules"]:
            found[section].add(name)
    return found


def documented():
    """The docs' table, whose cells name files as "folder: `one`, `other`; folder: all"."""
    table = {}
    for section, cell in re.findall(r"^\| ((?:manual|2016) [0-9.]+) \|[^|]*\|([^|]*)\|$", COVERAGE, re.MULTILINE):
        table[section] = set()
        for folder, names in re.findall(r"([a-z-]+): ([^;]*)", cell):
            table[section] |= {f"{folder}/{name}" for name in re.findall(r"`([^`]+)`", names)}
            if names.strip() == "all":
                table[section] |= {name for name in SCENARIOS if name.startswith(f"{folder}/")}
    return table


def applied_actions():
    """The rows that scenarios outside refusals/ load."""
    steps = (step for name, script in SCENARIOS.items() if "refusals/" not in name for step in script["step"])
    tables = (step.get("tables", {}).get("actions", "") for step in steps)
    return [row for table in tables for row in csv.DictReader(table.splitlines())]


@pytest.mark.parametrize("section", SECTIONS)
def test_section_has_scenarios_and_the_docs_name_them(section):
    assert scenarios_by_section()[section]
    assert documented().get(section) == scenarios_by_section()[section]


def test_no_other_section_is_cited():
    assert {*documented(), *scenarios_by_section()} == set(SECTIONS)


def test_every_action_treatment_and_method_has_a_scenario():
    rows = applied_actions()
    assert {row["action"] for row in rows} == set(TERMS)
    assert {row["method"] for row in rows if row.get("method")} == set(METHOD_TERMS)
    treatments = {treatment for terms in TERMS.values() for treatment in terms.treatments.split()}
    assert {row["treatment"] for row in rows if row.get("treatment")} == treatments


@pytest.mark.parametrize("action", TERMS)
def test_action_is_documented_with_its_columns(action):
    row = re.search(rf"^\|[^|]*`{action}`[^|]*\|([^|]*)\|", PAGE, re.MULTILINE)
    assert row
    needed, _, optional = row[1].partition("[")
    assert set(re.findall(r"\w+", needed)) == set(TERMS[action].needs.split())
    assert set(re.findall(r"\w+", optional)) == set(TERMS[action].allows.split())
