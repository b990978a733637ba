"""The behaviour of calculation 1, where calculation 2 mends it. docs/errata.md lists the errata.

This code serves only to prove, explain and continue what was published under calculation 1. Nothing in it may change
a bit, and no living rule imports it.
"""

import pkgutil
from collections.abc import Iterable
from importlib import import_module

from projections.errata.erratum import ERRATA
from projections.mended import FormerRules

__all__ = ["ERRATA", "former_rules"]

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def former_rules(names: Iterable[str]) -> FormerRules:
    """The rules that stand in for the living ones while these errata are in force."""
    return {rule: former for name in names for rule, former in ERRATA[name].former_rules.items()}
