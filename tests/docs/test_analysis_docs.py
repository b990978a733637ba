import inspect
import re
from typing import get_args

import pandas as pd
import pytest
from places import ROOT

import commands

PAGE = (ROOT / "docs/python.md").read_text(encoding="utf-8")


def section(heading):
    return PAGE.partition(f"## {heading}\n")[2].partition("\n## ")[0]


def test_the_notebook_goes_from_a_dataframe_to_a_chart(run, monkeypatch, tmp_path):
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    exec(re.search(r"```python\n(.*?)```", section("DataFrames"), re.DOTALL)[1], names)
    last = names["compared"].to_pandas().iloc[-1]
    # 600 × 115 + 800 × 54 = 112,200. With equal weights, A has gained 15% and B 8%.
    assert (last.date, last.level, last.alternative) == (pd.Timestamp("2026-03-05"), 1122, pytest.approx(1115))
    assert (tmp_path / "mine.png").read_bytes().startswith(b"\x89PNG")


def test_each_function_is_listed_with_fields_that_its_report_has():
    rows = [line.split("|")[1:4] for line in section("What each function returns").splitlines() if line[:3] == "| `"]
    listed = {name: "".join(cells) for names, *cells in rows for name in re.findall(r"`(\w+)`", names)}
    functions = {name for name in commands.__all__ if name.islower()} - {"signing", "simulation"}
    assert listed.keys() == functions
    for name in functions - {"serve", "export"}:
        returned = inspect.signature(getattr(commands, name)).return_annotation
        fields = {field for report in get_args(returned) or [returned] for field in report.model_fields}
        assert set(re.findall(r"(?<!as )`(\w+)`", listed[name])) <= fields, name
