"""One printed page for a patient, which names nobody else."""

from contextlib import suppress

from kepcore.analysis.explain.explanation import Explanation, explain
from kepcore.analysis.going_ahead import go_ahead
from kepcore.model import InputError, Lottery, Packing, Pool
from kepcore.model.arguments import checked
from kepcore.model.notes import without_ids
from kepcore.present.html import dated, document
from kepcore.present.parts import Lead, Section
from kepcore.wording import for_the_patient as words
from kepcore.wording.explanation import in_a_hundred

_ADVICE = "This page is not clinical advice. Please talk it over with your transplant team."


@checked
def patient_page(pool: Pool, lottery: Lottery, pair: str) -> str:
    """
    Write one page for a patient: their chance, why it is what it is, and what could change it.

    Parameters
    ----------
    pool, lottery
        A pool, and a lottery that ``solve`` found for it.
    pair
        The patient's id. It is the only one on the page.

    Returns
    -------
    str
        One HTML page, which prints on one sheet.

    Raises
    ------
    InputError
        If the pool has no such pair, or the lottery is of another pool or is a repair.

    Examples
    --------
    >>> from kepcore import solve
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> "about 50 in 100" in patient_page(pool, solve(pool), "a")
    True
    """
    return page_of(pool, explain(pool, lottery, pair))


def page_of(pool: Pool, found: Explanation, drawn: Packing | None = None) -> str:
    """The page, from an explanation that is at hand, and the plan if one has been drawn."""
    caveats: list[str] = [*without_ids(pool.caveats), _ADVICE]
    if found.lottery.status != "optimal":
        caveats.insert(0, "The calculation was not finished, so this chance may change.")
    offer = "Being selected means an offer. Further tests follow, and many offers do not go ahead."
    with suppress(InputError):  # some cPRA is missing
        ahead = round(100 * go_ahead(pool, found.lottery).probabilities[found.pair])
        some = f"about {ahead}" if ahead else "fewer than 1"
        offer += (
            f" At assumed failure rates, {some} of the 100 would be selected and have that "
            "transplant. That is a rough estimate."
        )
    lead = [Lead(words.headline(found)), words.picture_key(found), offer]
    outcome = [Lead(words.draw_outcome(found.pair in drawn.pairs))] if drawn else []
    sections = [
        Section("", [*outcome, *(lead if found.chance else lead[:2])]),
        Section("Why", [*words.why(found), *words.earlier_rounds(pool, found.pair)]),
        Section("What could change it", words.what_could_change(found)),
    ]
    title, subtitle = "Your chance in the kidney exchange", dated(f"Pair {found.pair}")
    hits = in_a_hundred(found.chance)
    return document(title, subtitle, sections, caveats, layout="patient", data=hits)
