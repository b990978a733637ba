"""Stable topic names, and the classes that read them. Modules load on first use, to keep start-up short."""

from functools import cache
from importlib import import_module
from typing import Any

from events.base import Event, Model

TOPICS = {
    "ledger-opened": "base.LedgerOpened",
    "clock-set-back": "clock.ClockSetBack",
    "index-defined": "methodology.IndexDefined",
    "calendar-recorded": "calendars.CalendarRecorded",
    "securities-recorded": "recordings.SecuritiesRecorded",
    "closes-recorded": "recordings.ClosesRecorded",
    "shares-recorded": "recordings.SharesRecorded",
    "holders-recorded": "recordings.HoldersRecorded",
    "fx-recorded": "recordings.FixesRecorded",
    "action-announced": "recordings.ActionAnnounced",
    "basket-given": "recordings.BasketGiven",
    "tax-recorded": "recordings.TaxRecorded",
    "attributes-recorded": "recordings.AttributesRecorded",
    "interest-recorded": "recordings.InterestRecorded",
    "calendar-amended": "recordings.CalendarAmended",
    "methodology-amended": "recordings.MethodologyAmended",
    "index-ceased": "recordings.IndexCeased",
    "facts-withdrawn": "recordings.FactsWithdrawn",
    "input-disregarded": "recordings.InputDisregarded",
    "files-taken": "inbox.FilesTaken",
    "members-selected": "decisions.MembersSelected",
    "basket-weighted": "decisions.BasketWeighted",
    "capping-decided": "decisions.CappingDecided",
    "decision-withdrawn": "decisions.DecisionWithdrawn",
    "decision-kept": "decisions.DecisionKept",
    "levels-published": "publications.LevelsPublished",
    "levels-restated": "publications.LevelsRestated",
    "index-held": "controls.IndexHeld",
    "findings-accepted": "controls.FindingsAccepted",
    "limits-set": "controls.LimitsSet",
    "comparison-recorded": "comparisons.ComparisonRecorded",
    "days-retracted": "clock.DaysRetracted",
    "correction-made": "corrections.CorrectionMade",
    "calculation-adopted": "corrections.CalculationAdopted",
    "correction-proposed": "corrections.CorrectionProposed",
    "proposal-rejected": "corrections.ProposalRejected",
    "policy-set": "corrections.PolicySet",
    "file-kept": "files.FileKept",
    "file-content": "files.FileContent",
    "files-refused": "files.FilesRefused",
    "change-proposed": "corrections.ChangeProposed",
    "proposal-approved": "corrections.ProposalApproved",
    "key-added": "identity.KeyAdded",
    "key-revoked": "identity.KeyRevoked",
    "command-signed": "identity.CommandSigned",
    "trades-recorded": "tape.TradesRecorded",
    "spots-recorded": "tape.SpotsRecorded",
    "values-disseminated": "tape.ValuesDisseminated",
    "lines-disregarded": "tape.LinesDisregarded",
    "trades-disregarded": "tape.TradesDisregarded",
    "vwaps-disregarded": "tape.VwapsDisregarded",
    "tape-ended": "tape.TapeEnded",
    "tape-anchored": "tape.TapeAnchored",
    "day-ended": "tape.DayEnded",
}


@cache
def event_class(topic: str) -> type[Event]:
    module, _, name = TOPICS[topic].partition(".")
    found: type[Event] = getattr(import_module(f"events.{module}"), name)
    # pydantic reuses the schema of a model that is built, and would otherwise work it out again for each use.
    for field in found.model_fields.values():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Model):
            field.annotation.model_rebuild()
    return found


def revive(topic: str, fields: dict[str, Any] | bytes) -> Event:
    """Turn stored fields, or their JSON, into an event. A later format upcasts older fields here."""
    validator = event_class(topic).__pydantic_validator__
    event: Event = validator.validate_json(fields) if isinstance(fields, bytes) else validator.validate_python(fields)
    return event
