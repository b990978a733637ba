"""A correcting row that gives a recorded action another kind, counterparty or control date, and so another key."""

import datetime as dt

from commands.inputs.staging.likeness import CASH, are_alike, is_restatement
from commands.inputs.staging.rows import Row
from commands.inputs.staging.stage import Stage
from events.actions import Action
from ledger.facts import days_with, facts_on

_ONE_OFFER = dt.timedelta(days=183)


def _named(action: Action) -> str:
    return f"{action.security}'s {action.action}" + (f" with {action.other}" if action.other else "")


def _settle(stage: Stage, old: Action, row: Row) -> None:
    new, place = row.fact, f"{row.source.file}:{row.line}" if row.line else row.source.file
    assert isinstance(new, Action)
    withdrawal = "Withdraw the recorded one too, with --withdraw."
    if is_restatement(old, new):
        stage.withdraw("actions", old.day, old.key, row.source, row.line)
        stage.intake.remarks.append(
            f"{place}: {_named(new)} replaces {_named(old)} on {old.day}. If both are real, give both rows."
        )
    elif {old.action, new.action} <= CASH:
        # An ordinary and a special dividend often go ex together.
        stage.intake.remarks.append(
            f"{place}: {_named(new)} is paid on top of {_named(old)} of {old.amount} on {old.day}. "
            "If it was meant to replace that, withdraw the recorded one with `correct --withdraw`."
        )
    else:
        cause = f"{_named(new)} on {new.day} may be meant to replace {_named(old)}, which has other terms"
        stage.tally.problem(cause, f"{withdrawal} If both are real, give both rows.", row.source, row.line)


def _replace_control_date(stage: Stage, row: Row) -> None:
    """An acquirer gains control once, so a merger row with another control date replaces the recorded one."""
    new, family = row.fact, stage.view.family
    if not isinstance(new, Action) or new.action != "merger" or new.ex_date:
        return
    for day in (day for day in days_with(family, Action) if day != new.day and abs(day - new.day) <= _ONE_OFFER):
        for old in facts_on(family, Action, day):
            is_given = old.key in stage.rows["actions"].rows.get(day, ()) or stage.withdraws("actions", day, old.key)
            if old.key == new.key and not old.ex_date and not is_given:
                stage.withdraw("actions", day, old.key, row.source, row.line)
                stage.intake.remarks.append(
                    f"{_named(new)} has control on {new.day}, in place of {day}. If both are real, give both rows."
                )


def replace_reclassified(stage: Stage) -> None:
    """Withdraw the actions that correcting rows replace under another name. Refuse or warn where that is unclear."""
    actions, reference = stage.rows["actions"], stage.view.reference
    moving = {(dt.date.fromisoformat(text), row.fact.key) for text, row in actions.moves}
    for day, rows in actions.rows.items():
        for row in rows.values():
            _replace_control_date(stage, row)
        recorded = {action.key: action for action in facts_on(stage.view.family, Action, day)}
        untouched = [
            action
            for key, action in recorded.items()
            if key not in rows and (day, key) not in moving and not stage.withdraws("actions", day, key)
        ]

        def event(action: Action, day: dt.date = day) -> tuple[str, str, str | None]:
            share_of = reference.companies(day).share_of
            return share_of(action.security), action.action, action.other and share_of(action.other)

        # A row for one listing confirms the same action on the share's other listings.
        given = [row.fact for row in rows.values() if isinstance(row.fact, Action)]
        for new in (action for action in given if action.key not in recorded):
            for old in untouched:
                is_confirmed = any(event(old) == event(each) and old.security != each.security for each in given)
                if event(old)[0] != event(new)[0] or is_confirmed:
                    continue
                if are_alike(old, new):
                    _settle(stage, old, rows[new.key])
                elif (old.index, old.label) == (new.index, new.label):
                    stage.intake.remarks.append(
                        f"{_named(old)} on {day} stays in force beside {_named(new)}. "
                        "If that was meant to replace it, withdraw it with `correct --withdraw`."
                    )
