"""Comparing a command's report with what a scenario expects of it."""

import ast
import csv
import json
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from projections.report import Report

_OPERATORS: dict[type[ast.operator], Callable[[Fraction, Fraction], Fraction]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_ABSENT = object()


def _evaluate(node: ast.expr) -> Fraction:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return Fraction(repr(number))
        case ast.UnaryOp(op=ast.USub()):
            return -_evaluate(node.operand)
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)](_evaluate(node.left), _evaluate(node.right))
    raise ValueError("not arithmetic")


def _matches(actual: object, expected: object, tolerance: float) -> bool:
    """A number may be expected as arithmetic, which is worked out exactly. "~text" matches any part of a text."""
    text = str(expected).strip()
    if isinstance(actual, bool) or actual is None:
        return text.lower() == ("" if actual is None else str(actual).lower())
    if isinstance(actual, int | float):
        try:
            wanted = float(_evaluate(ast.parse(text, mode="eval").body))
        except (SyntaxError, ValueError, ArithmeticError, RecursionError):
            return False
        return math.isclose(actual, wanted, rel_tol=tolerance, abs_tol=0.0 if wanted else tolerance)
    if isinstance(actual, list | dict):
        return bool(actual == expected)
    shown = actual.isoformat() if hasattr(actual, "isoformat") else str(actual)
    return text[1:] in shown if text.startswith("~") else shown == text


def table_faults(report: Report, text: str, tolerance: float, *, whole: bool) -> Iterator[str]:
    """Each expected row must match a row of the report's own, in the columns that it names. `*` matches anything."""
    columns, rows = report._table()
    names, *wanted = csv.reader((line.strip() for line in text.strip().splitlines() or [""]), skipinitialspace=True)
    if unknown := [name for name in names if name not in columns] or ([] if names else [""]):
        yield f"there is no column {unknown[0]!r}, only {', '.join(columns)}"
        return
    if not wanted and not whole:
        yield "the expected table has no rows"
    left = [[row[columns.index(name)] for name in names] for row in rows]
    for cells in wanted:
        if len(cells) != len(names):
            yield f"the expected row {','.join(cells)} does not have {len(names)} cells"
            continue
        fits = [
            [cell == "*" or _matches(found, cell, tolerance) for found, cell in zip(row, cells, strict=True)]
            for row in left
        ]
        if (place := next((place for place, fit in enumerate(fits) if all(fit)), None)) is not None:
            del left[place]
        else:
            nearest = max(range(len(left)), key=fits.__getitem__, default=None)
            found = "no such row" if nearest is None else ",".join(map(str, left.pop(nearest)))
            yield f"expected {','.join(names)} = {','.join(cells)}, but found {found}"
    if whole:
        yield from (f"did not expect the row {','.join(map(str, row))}" for row in left)


def _lookup(data: Any, path: str) -> object:
    """Follow a dotted path. In a list, a step is a place, `count`, or `name=value` for the first such item."""
    for step in path.split("."):
        if isinstance(data, dict):
            data = data.get(step, _ABSENT)
        elif isinstance(data, list) and step == "count":
            data = len(data)
        elif isinstance(data, list) and "=" in step:
            name, _, value = step.partition("=")
            data = next((item for item in data if isinstance(item, dict) and str(item.get(name)) == value), _ABSENT)
        elif isinstance(data, list) and step.isdecimal() and int(step) < len(data):
            data = data[int(step)]
        else:
            return _ABSENT
    return data


def field_faults(report: Report, fields: Mapping[str, object], tolerance: float) -> Iterator[str]:
    data = json.loads(report.render("json"))
    for path, expected in fields.items():
        if (actual := _lookup(data, path)) is _ABSENT:
            yield f"there is no {path}"
        elif not _matches(actual, expected, tolerance):
            yield f"expected {path} = {expected}, but found {actual}"
