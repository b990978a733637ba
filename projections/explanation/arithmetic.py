"""The last steps from market value to level, written out. The numbers are the calculation's own."""

import math

from events.publications import DIVISOR_OF, Values
from projections.explanation.tree import Step
from projections.index.levels import Start
from projections.report import precise


def step(name: str, formula: str, value: float, *terms: float) -> Step:
    """`formula` names its terms in braces, in the order in which their numbers are given."""
    words = formula.replace("{", "").replace("}", "")
    parts = [piece.partition("}") for piece in formula.split("{")]
    numbers = parts[0][0] + "".join(precise(term) + part[2] for term, part in zip(terms, parts[1:], strict=True))
    return Step(name=name, formula=words, arithmetic=numbers, value=value)


def base_steps(series: str, values: Values) -> list[Step]:
    base, level = DIVISOR_OF[series], values.levels[series]
    terms = values.market_value, values.levels[base]
    divisor = step("divisor", "{market value} / {base value}", values.divisors[base], *terms)
    if series == "expiration" and level != values.levels[base]:
        terms = values.vwap_value or 0.0, divisor.value
        return [divisor, step("level", "{market value at VWAPs} / {divisor}", level, *terms)]
    return [divisor, step("level", "{base value}", level, level)]


def steps(series: str, start: Start, values: Values) -> list[Step]:
    base = DIVISOR_OF[series]
    divisor, before, levels = values.divisors[base], start.previous.levels, values.levels
    opening = start.market_values[base], before[base]
    done = [step("divisor", f"{{opening market value}} / {{previous {base} level}}", divisor, *opening)]
    if series == "expiration":
        terms = values.vwap_value or 0.0, divisor
        return [*done, step("level", "{market value at VWAPs} / {divisor}", levels[series], *terms)]
    if series != "dividend-points":
        name = "level" if series == base else f"{base} level"
        done.append(step(name, "{market value} / {divisor}", levels[base], values.market_value, divisor))
    if series == base:
        return done
    net = series == "net"
    points = start.net_points if net else start.points
    paid = math.fsum(dividend.value * (1 - dividend.tax if net else 1) for dividend in start.dividends)
    done.append(step("dividend points", f"{{dividends{' after tax' * net}}} / {{divisor}}", points, paid, divisor))
    if series == "dividend-points":
        formula = "{points since the yearly reset} + {dividend points}"
        return [*done, step("level", formula, levels[series], start.points_so_far, points)]
    formula = f"{{previous level}} × ({{{base} level}} + {{dividend points}}) / {{previous {base} level}}"
    return [*done, step("level", formula, levels[series], before[series], levels[base], points, before[base])]
