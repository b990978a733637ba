"""A recorded selection, weighting or capping, as tables."""

from collections.abc import Iterator, Sequence

from commands.web.drawings import Bar
from commands.web.page_tables import SECURITY, Column, Table, filled
from commands.web.pages.settings import settings_table
from events.decisions import AboutDecision, BasketWeighted, CappingDecided, MembersSelected, Round

Row = dict[str, object]


def cut_rows(rounds: Sequence[Round]) -> Iterator[Row]:
    """Each cut, with `uncut`: the issuer's weight before the first round.

    A later round finds a weight raised already by the excess of earlier cuts. All issuers that were not cut have risen
    by one ratio, so that can be undone.
    """
    uncut: dict[str, float] = {}
    cut_to: dict[str, float] = {}
    for number, each in enumerate(rounds, start=1):
        fallback = (1 - sum(uncut.values())) / (1 - sum(cut_to.values()))
        for cut in each.cuts:
            uncut.setdefault(cut.issuer, cut.before * fallback)
            cut_to[cut.issuer] = cut.after
            yield {"round": number, "rule": each.rule, "uncut": uncut[cut.issuer], **dict(cut)}


def cuts_table(rows: Sequence[Row], note: str, empty: str) -> Table:
    high = max((float(str(row["before"])) for row in rows), default=0)
    columns = [
        Column("issuer"),
        Column("uncut", "percent", "Before this capping", appended=True),
        Column("before", "percent", "When its round began"),
        Column("after", "percent", "Cut to"),
        Column("bar", "drawing", "", lambda row: Bar(0, row["uncut"], 0, high, "", [row["after"]])),
        Column("close", label="At the close of"),
        Column("round"),
        Column("rule", "prose"),
    ]
    essential = ("issuer", "uncut", "after")
    columns = filled(columns, rows)
    return Table("cuts", "Issuers capped", rows, columns, note=note, empty=empty, sortable=False, essential=essential)


def decision_tables(event: AboutDecision) -> Iterator[Table]:
    yield settings_table(
        "fields", "The decision", event, "candidates", "ranking", "members", "shares", "causes", "factors", "rounds"
    )
    if isinstance(event, MembersSelected):
        columns = [SECURITY, Column("selected"), Column("rank"), Column("value", "whole"), Column("shares", "whole")]
        columns += [Column("free_float", "percent"), Column("turnover_rank"), Column("turnover", "whole")]
        columns = filled([*columns, Column("why", "prose")], event.candidates)
        yield Table("rows", "Candidates", event.candidates, columns, essential=("security", "selected", "rank"))
    elif isinstance(event, BasketWeighted):
        rows: list[Row] = [
            {"security": name, "index_shares": event.shares.get(name), "why": event.causes.get(name)}
            for name in sorted({*event.shares, *event.causes})
        ]
        columns = filled([SECURITY, Column("index_shares", "fitted"), Column("why", "prose")], rows)
        note = f"Before capping, at the close of {event.date}. Actions carry them on to {event.effective}."
        yield Table("rows", "Index shares", rows, columns, note=note)
    elif isinstance(event, CappingDecided):
        yield cuts_table(list(cut_rows(event.rounds)), "", "No issuer is cut.")
        rows = [{"security": name, "capping_factor": factor} for name, factor in event.factors.items()]
        note = "Every other member has the factor 1."
        yield Table("rows", "Capping factors", rows, [SECURITY, Column("capping_factor", "rate")], note=note)
