"""A day's explanation and a restatement notice, each as one HTML file that needs nothing else and prints well."""

from markupsafe import Markup

from commands.web.pages.correction import NoticeLike, correction_page
from commands.web.pages.day import day_page
from commands.web.rendering import STATIC, Page, render
from events.methodology import Caps
from projections.explanation.report import Explanation


def _document(page: Page) -> str:
    return render(page, None, stylesheet=Markup((STATIC / "ledger.css").read_text(encoding="utf-8")))


def analysis_document(page: Page) -> str:
    """A factsheet or a what-if, which have charts and print upright."""
    styles = ((STATIC / name).read_text(encoding="utf-8") for name in ("ledger.css", "analysis.css"))
    return render(page, None, stylesheet=Markup("".join(styles)))


def explanation_page(explanation: Explanation, caps: Caps | None = None) -> str:
    """With the `caps` in force on the day, the issuers' weights are shown against them."""
    return _document(day_page(explanation, caps))


def notice_page(notice: NoticeLike) -> str:
    return _document(correction_page(notice))
