"""The factsheet and the page of a what-if."""

from collections.abc import Sequence

from commands.exports.datasets import Scope
from commands.queries.alternatives import alternatives
from commands.queries.performance import performance_of
from commands.queries.what_if import what_if_of
from commands.session import Location
from commands.web.pages.performance import factsheet
from commands.web.pages.what_if import what_if_page
from projections.view import View


def analysis_page(
    view: View, what: str, scope: Scope, against: str | None, definition: Location | None, settings: Sequence[str]
) -> str:
    assert scope.index is not None
    if what == "factsheet":
        report = performance_of(view, scope.index, scope.series, scope.first, scope.last, against)
        scope.remarks.extend(report.remarks)
        return factsheet(report, view.reference.index(scope.index))
    compared = what_if_of(view, scope.index, scope.series, alternatives(definition, settings), scope.first)
    scope.remarks.extend(compared.remarks)
    return what_if_page(compared)
