"""What the pages show of a derived index, in place of members."""

from commands.web import addresses
from commands.web.page_tables import SOURCE, Column, Link, Table, filled
from events.methodology import Definition
from ledger.reference import Methodology
from ledger.rules.capping import percent
from projections.explanation.report import Explanation
from projections.explanation.tree import Followed
from projections.report import precise


def derivation_in_words(index: Methodology, definition: Definition) -> str:
    """Empty for an index with members."""
    if index.underlying is None:
        return ""
    sentences = [f"It follows the {index.followed} series of {index.underlying.symbol}, in {definition.currency}."]
    if leverage := definition.leverage:
        cash = f", and {leverage.cash:g} times the return on cash at {leverage.interest}" if leverage.interest else ""
        sentences.append(f"Each day it has {leverage.factor:g} times that return{cash}.")
    if decrement := definition.decrement:
        amount = f"{decrement.points:g} points" if decrement.rate is None else percent(decrement.rate)
        sentences.append(f"It gives up {amount} a year.")
    return " ".join(sentences)


def underlying_table(explanation: Explanation, followed: Followed) -> Table:
    name = f"{followed.index} {followed.series}, in {followed.currency}"
    link = Link(name, addresses.day(followed.index, explanation.date, followed.series))
    rows = [{"input": link, "date": explanation.date, "value": precise(followed.level), "source": followed.source}]
    if rate := followed.interest:
        name = f"Interest rate {rate.name}" + " (carried)" * rate.carried
        rows.append({"input": name, "date": rate.date, "value": rate.rate, "source": rate.source})
    columns = [Column("input"), Column("date"), Column("value"), SOURCE]
    return Table(
        "underlying", "What it follows", rows, filled(columns, rows), sortable=False, essential=("input", "value")
    )
