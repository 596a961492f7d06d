"""A UK simulation file describes many match runs. This picks the people of one."""

from typing import Any, TypeAlias

from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.pool_builder import as_id, as_number
from kepcore.formats.records import as_record
from kepcore.model import InputError
from kepcore.model.errors import at, quoted
from kepcore.model.words import count
from kepcore.storage.pool import as_list

Records: TypeAlias = list[tuple[str, dict[str, Any]]]  # each person's id and fields

_KEYS = {"arrival", "departure", "temporary_departures"}


def absent(
    recipients: Records, altruists: Records, log: ImportLog
) -> tuple[frozenset[str], frozenset[str]]:
    """
    The recipients and the altruists who are not there in the period that the user chooses.

    Someone is there from their arrival until the period before their departure, except in their
    temporary departures. Where others have an arrival, someone with none never comes.
    """
    records = [record for _, record in (*recipients, *altruists)]
    if not any(_KEYS & record.keys() for record in records):
        return frozenset(), frozenset()
    period = _chosen_period(log)
    all_arrive = not any("arrival" in record for record in records)

    def away(people: Records, role: str) -> frozenset[str]:
        names = []
        for name, record in people:
            with at(f"{role} {quoted(name)}"):
                if not _is_there(record, period, all_arrive):
                    names.append(name)
        return frozenset(names)

    gone_recipients = away(recipients, "recipient")
    gone_altruists = away(altruists, "donor")
    if len(gone_recipients) + len(gone_altruists) == len(records):
        raise InputError(f"Nobody is in the pool in period {period:g}. Choose another period.")
    log.assumed(f"the pool is that of period {period:g}, with nobody transplanted before it.")
    if gone := len(gone_recipients) + len(gone_altruists):
        log.left_out(f"{count(gone, 'pair or altruist', 'pairs and altruists')} not there then.")
    return gone_recipients, gone_altruists


def failing(listed: object, log: ImportLog) -> frozenset[tuple[str, str]]:
    """The transplants that the file says would fail, as (donor, recipient)."""
    couples = set()
    for number, entry in enumerate(as_list(listed), 1):
        with at(f"failing transplant {number}"):
            fields = as_record(entry, "The entry")
            recipient = fields.get("recipient", fields.get("recipient_id"))
            couples.add((as_id(fields.get("donor"), "donor"), as_id(recipient, "recipient")))
    if couples:
        log.left_out(f"{count(len(couples), 'transplant')} that the file says would fail.")
    return frozenset(couples)


def _chosen_period(log: ImportLog) -> float:
    text = (
        "The file has arrivals and departures, so it describes many match runs, and some of its "
        "people never meet. Which period is wanted?"
    )
    answer = log.pose(Question("values", text, {}, about="period"))
    log.require_answers()
    return as_number(answer, "period")


def _is_there(record: dict[str, Any], period: float, all_arrive: bool) -> bool:
    arrival = record.get("arrival")
    departure = record.get("departure")
    if arrival is None and not all_arrive:
        return False
    if arrival is not None and period < as_number(arrival, "arrival"):
        return False
    if departure is not None and period >= as_number(departure, "departure"):
        return False
    breaks = as_list(record.get("temporary_departures"))
    return period not in (as_number(each, "temporary departure") for each in breaks)
