"""A programme's record: what each step may do, and what it leaves for the next run."""

import json
import random
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from kepcore import (
    Donor,
    InputError,
    Patient,
    Policy,
    Pool,
    Programme,
    Rules,
    advance,
    solve,
    verify_programme,
)
from kepcore.present import board
from kepcore.present import programme as topic
from kepcore.present.parts import Table, of_kind
from kepcore.present.patient_page import page_after_draw
from kepcore.programme.period import period_of
from kepcore.programme.tickets import draw
from kepcore.storage import programme as stored
from kepcore.storage.lottery import lottery_to_json
from tests.pools import random_pool

SAMPLES = Path(__file__).parents[1] / "samples"
JANUARY, APRIL, JULY = "2027-01-14", "2027-04-15", "2027-07-15"
HUB = Pool.from_arcs("habc", ["ha", "ah", "hb", "bh", "hc", "ch"])


def drawn_for(programme, pair):
    """The programme after a draw that selects this pair."""
    tickets = programme.runs[-1].latest.tickets
    seeds = (f"{len(programme.entries)} {number}" for number in range(999))
    return programme.draw(next(s for s in seeds if pair in tickets.draw(s).packing.pairs))


@pytest.fixture(scope="module")
def published():
    return Programme.new(Policy(carry_over=1, priorities={"id=b": 2})).run(HUB, JANUARY)


@pytest.fixture(scope="module")
def drawn(published):
    return drawn_for(published, "a")


@pytest.fixture(scope="module")
def repaired(drawn):
    """a withdrew, and the repair selected b."""
    return drawn_for(drawn.repair(withdrawn=["a"]), "b").close()


@pytest.mark.parametrize("seed", range(6))
def test_whoever_is_out_never_returns_and_the_record_verifies(seed, tmp_path):
    rng = random.Random(seed)
    export = random_pool(seed, 10, 2)
    programme = Programme.new(Policy(rules=Rules(3, 2), carry_over=0.5))
    out, spent, failed = set(), set(), set()
    for month in range(1, 4):
        programme = programme.run(export, f"2027-0{month}-01")
        run = programme.runs[-1]
        assert set(run.pool.pairs) == set(export.pairs) - out
        assert set(run.intake.people("kept_out")) == out
        allowed = {arc[:2] for arc in export.arcs if arc.patient not in out} - failed
        allowed = {
            (d, p) for d, p in allowed if d not in spent and export.donor(d).patient not in out
        }
        assert {arc[:2] for arc in run.pool.arcs} == allowed

        programme = programme.draw(f"seed {month}")
        plan = programme.runs[-1].latest.draw.packing
        fails = {(donor, pair) for pair, donor in sorted(plan.donors.items()) if rng.random() < 0.4}
        leaves = {pair for pair in run.pool.pairs if rng.random() < 0.1}
        done = set()
        for number, exchange in enumerate(plan.exchanges):
            holds = [gift[1:] not in fails and gift.patient not in leaves for gift in exchange]
            length = holds.index(False) * (number >= len(plan.cycles)) if False in holds else None
            done |= {gift.patient for gift in exchange[:length]}
        programme = programme.close(fails, leaves)
        assert set(programme.runs[-1].transplanted) == done
        out |= done | leaves
        spent |= {plan.donors[pair] for pair in done}
        failed |= fails
    programme.save(tmp_path / "record.db")
    assert verify_programme(tmp_path / "record.db").optimal


def test_advance_makes_the_pool_that_a_programme_does(drawn):
    step = drawn.runs[0].latest
    following = advance(HUB, step.lottery, step.seed, [("a", "h")])
    pool = drawn.close([("a", "h")]).take_in(HUB, APRIL).pool
    assert (following.fingerprint, following.decisions) == (pool.fingerprint, pool.decisions)


def test_each_step_comes_once_and_in_its_turn(published, drawn, repaired):
    refused = {
        "have not been drawn": lambda: published.close(),
        "Draw them first": lambda: published.repair(withdrawn=["a"]),
        "a draw stands": lambda: drawn.draw("another"),
        "stands. The seed": lambda: drawn.cancel("unlucky"),
        "still open. Close": lambda: drawn.run(HUB, JANUARY),
        "still open. Draw": lambda: published.run(HUB, APRIL),
        "the plan stands": lambda: drawn.repair(),
        "not in the plan": lambda: drawn.close([("b", "h")]),
        "no pair 'z'": lambda: drawn.mark(withdrawn=["z"]),
        "is closed": lambda: repaired.close(),
        "no earlier": lambda: repaired.run(HUB, "2027-01-13"),
        "not a date": lambda: repaired.run(HUB, "14/1/2027"),
        "no run yet": lambda: Programme.new().draw("1"),
    }
    for message, step in refused.items():
        with pytest.raises(InputError, match=message):
            step()


def test_no_seed_is_used_twice(drawn):
    seed = drawn.runs[0].latest.seed
    for later in (drawn.repair(withdrawn=["a"]), drawn.close([("a", "h")]).run(HUB, APRIL)):
        for again in (seed, f" {seed}".replace(" ", "  ")):
            with pytest.raises(InputError, match="Get a new one"):
                later.draw(again)


def test_a_run_can_be_started_again_until_it_is_drawn(published):
    assert published.run(HUB, JANUARY) == published
    again = published.run(HUB.subset(["h", "a", "b"]), JANUARY)
    assert again.entries[:2] == published.entries
    assert [run.pool.pairs for run in again.runs] == [("h", "a", "b")]
    assert len(again.amendments) == 1


def test_a_run_with_nothing_to_draw_can_be_closed_or_followed():
    empty = Programme.new().run(HUB.subset(["a", "b", "c"]), JANUARY)
    assert empty.close(withdrawn=["a"]).ledger.withdrawn == {"a"}
    following = empty.run(HUB, APRIL)
    assert [run.status for run in following.runs] == ["closed", "published"]
    assert verify_programme(following).passed


def test_marks_last_and_count_in_a_repair_or_a_close(drawn):
    marked = Programme.from_bytes(drawn.mark([("a", "h")]).to_bytes())
    assert marked.close().runs[0].transplanted == []
    assert marked.repair().runs[0].latest.lottery.probabilities["a"] == 0
    assert marked.repair().cancel("too early").runs[0].marks == marked.runs[0].marks
    assert marked.mark().close().runs[0].transplanted == ["a", "h"]


def test_where_each_pair_stands(published, drawn, repaired):
    def standings(programme):
        return [programme.runs[0].standing(pair) for pair in "habc"]

    assert standings(published) == ["in-lottery"] * 4
    assert standings(drawn) == ["selected", "selected", "not-drawn", "not-drawn"]
    assert standings(drawn.mark([("a", "h")]))[:2] == ["place-lost"] * 2
    assert standings(drawn.repair([("a", "h")]))[:3] == ["in-lottery", "place-lost", "in-lottery"]
    assert standings(repaired) == ["transplanted", "withdrew", "transplanted", "not-drawn"]


def test_whoever_lost_their_place_is_not_told_that_they_are_certain(drawn):
    assert drawn.runs[0].lottery.probabilities["h"] == 1
    marked = drawn.mark([("a", "h")])
    page = page_after_draw(marked, marked.runs[0], "h")
    assert "no longer selected" in page
    assert "certain" not in page
    assert "1 transplant failed" in topic.since_the_draw(marked, marked.runs[0])[0]


def test_the_end_of_a_chain_is_told_how_seldom_it_goes_ahead():
    chain = Pool.from_arcs("abc", ["na", "ab", "bc"], altruists="n")
    policy = Policy(rules=Rules(failure_rates=[(0, 0.4)]))
    programme = Programme.new(policy).run(chain, JANUARY).draw("4 1 6")
    run = programme.runs[0]
    said = topic.after_the_draw(programme, run, "c")[0].detail
    assert "21.6%" in said
    assert "3 transplants" in said
    assert "22 in 100" in page_after_draw(programme, run, "c")


def test_an_export_that_never_changes_serves_run_after_run():
    export = replace(HUB, patients=tuple(replace(p, waiting_days=10) for p in HUB.patients))
    programme = Programme.new().run(export, JANUARY).draw("1").close(withdrawn=["h"])
    # Someone who leaves after the second run is still listed, with the wait that was stale then.
    programme = programme.readmit(["h"], reason="Well again").run(export, APRIL).draw("2").close()
    waits = {p.waiting_days for p in programme.run(export, JULY).runs[-1].pool.patients}
    assert waits == {10 + 182}


def test_a_printed_plan_names_its_draw(drawn):
    run = drawn.runs[0]
    page = topic.plan_file(drawn, run, ".html").decode()
    assert f"ticket {run.latest.draw.ticket:,}" in page
    assert run.latest.seed in page


def test_carry_over_multiplies_the_policys_own_priorities_and_shows_it(drawn):
    run = drawn.close([("a", "h")]).run(HUB, APRIL).runs[1]
    assert run.lottery.priorities == {"b": 4, "c": 2}
    (table,) = of_kind(Table, topic.carry_over(run.intake, run.lottery))
    assert [row[:4] for row in table.rows] == [("b", 1, 2, 4), ("c", 1, 1, 2)]


def test_only_someone_who_withdrew_can_be_readmitted(drawn, repaired):
    assert repaired.take_in(HUB, APRIL).pool.pairs == ("c",)
    back = repaired.readmit(["a"]).take_in(HUB, APRIL)
    assert (back.pool.pairs, back.people("kept_out")) == (("a", "c"), ["b", "h"])
    for name, message in (("b", "never returns"), ("c", "has not withdrawn")):
        with pytest.raises(InputError, match=message):
            repaired.readmit([name])
    allowed = drawn.close([("a", "h")]).readmit(transplants=[("a", "h")])
    assert len(allowed.take_in(HUB, APRIL).pool.arcs) == len(HUB.arcs)


def test_a_wrong_ending_is_put_right_by_a_further_entry(drawn):
    wrong = drawn.close().run(HUB, APRIL)
    right = wrong.correct(1, [("a", "h")], reason="The crossmatch was positive.")
    assert right.entries[:-1] == wrong.entries
    assert right.runs[0].transplanted == []
    later = drawn_for(right.run(HUB, JULY), "b")
    assert later.runs[2].intake.people("joined") == ["a", "h"]
    assert verify_programme(later).passed
    for programme in (later, later.close()):
        with pytest.raises(InputError, match="That would leave"):
            programme.correct(1, reason="It went ahead after all.")


def test_a_respelt_id_is_the_same_person_unless_both_were_listed():
    def swap(one, other, *more):
        return Pool.from_arcs([one, other, *more], [(one, other), (other, one)])

    closed = Programme.new().run(swap("007", "Kx 8", "KX-08"), JANUARY).draw("1")
    intake = closed.close().take_in(swap("7", "9", "KX-08"), APRIL)
    assert intake.people("kept_out") == ["7"]
    failed = Programme.new().run(swap("007", "8"), JANUARY).draw("1").close([("007", "8")])
    for date in (APRIL, JULY):
        failed = failed.run(swap("7", "8"), date)
        assert [arc[:2] for arc in failed.runs[-1].pool.arcs] == [("8", "7")]


def test_who_joined_changed_and_left_and_how_waits_grow():
    def export(*patients, arcs=(), donor_age=40):
        donors = [Donor(f"d{p.id}", p.id, age=donor_age if p.id == "c" else 30) for p in patients]
        return Pool(patients, donors, arcs)

    a, b, c, d, e, f = (Patient(name, waiting_days=100, age=50) for name in "abcdef")
    programme = Programme.new().run(export(a, b, c, d, e), JANUARY)
    older = replace(a, waiting_days=150, age=50.25)
    second = export(older, replace(b, cpra=80), c, e, f, arcs=[("da", "e")], donor_age=60)
    programme = programme.run(second, APRIL)
    assert [(row.kind, row.person, row.detail) for row in programme.runs[1].intake.changes] == [
        ("changed", "b", "cPRA"),
        ("changed", "c", "donor's age"),
        ("changed", "e", "possible transplants"),
        ("joined", "f", ""),
        ("left", "d", ""),
    ]
    assert [p.waiting_days for p in programme.runs[1].pool.patients] == [150, 191, 191, 191, 100]
    third = programme.take_in(second, JULY)
    assert [p.waiting_days for p in third.pool.patients] == [241, 282, 282, 282, 191]
    assert third.changes == ()


def test_a_bridge_donor_stays_until_they_have_given():
    export = Pool.from_arcs("ab", ["na", "ab"], ["n"])
    first = Programme.new(Policy(rules=Rules(3, 1))).run(export, JANUARY).draw("1")
    assert first.close().take_in(export, APRIL).pool.altruists == ()
    second = first.close(bridge_donors=True).run(export, APRIL).draw("2").close()
    assert second.runs[1].latest.draw.packing.chains == (("a", "b"),)
    assert second.take_in(export, JULY).pool.donors == ()


def test_a_pool_that_advance_made_brings_its_history():
    lottery = solve(HUB)
    seed = next(s for s in map(str, range(99)) if "a" in draw(lottery, s).packing.pairs)
    old = advance(HUB, lottery, seed, [("a", "h")])
    programme = Programme.new(Policy(carry_over=1)).run(old, APRIL)
    assert programme.runs[0].lottery.priorities == {"b": 2, "c": 2}
    later = drawn_for(programme, "b").close([("b", "h")]).run(old, JULY)
    assert later.runs[1].lottery.priorities == {"b": 2, "c": 3}


@pytest.mark.parametrize(
    "statement",
    [
        *(
            f"UPDATE entries SET {name} = {name} || ' ' WHERE number = 3"
            for name in stored.Entry._fields[1:]
        ),
        "UPDATE entries SET number = 9 WHERE number = 6",
        "UPDATE entries SET content = x'ff' WHERE number = 2",
        "DELETE FROM entries WHERE number = 3",
        "DELETE FROM entries WHERE number = 6",
        "DELETE FROM entries",
        "DROP TABLE entries",
    ],
)
def test_verify_finds_an_altered_entry(statement, repaired, tmp_path):
    repaired.save(path := tmp_path / "record.db")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)
    assert verify_programme(path).faults
    with pytest.raises(InputError, match=r"record\.db"):
        Programme.open(path)


def rechained(programme, changes):
    """A forger's record, in which some entries have other fields and every hash is right."""
    entries = []
    for entry in programme.entries:
        fields = json.loads(entry.content) | changes.get(entry.number, {})
        entries.append(stored.Entry.after(entries, type(entry.read()), **fields))
    return Programme(tuple(entries))


def test_verify_finds_a_forgery_whose_hashes_are_right(published, drawn, repaired):
    def started(pool, date, base, policy=None):
        entry = base.run(pool, date, policy).entries[-1]
        return json.loads(entry.content)

    unfair = replace(published.runs[0].lottery, packing_probabilities=(0.8, 0.1, 0.1))
    tickets = replace(published.runs[0].latest, lottery=unfair).tickets
    other_policy = started(HUB, JANUARY, Programme.new())
    second = repaired.run(HUB, APRIL)
    forgeries = {
        "does not draw": rechained(drawn, {3: {"seed": "another"}}),
        "Who was transplanted": rechained(repaired, {6: {"transplanted": ["c", "h"]}}),
        "differs from the policy": rechained(published, {2: {"policy": other_policy["policy"]}}),
        "who had left": rechained(second, {7: started(HUB, APRIL, Programme.new())}),
        "Who joined": rechained(published, {2: {"changes": []}}),
        "": rechained(
            published, {2: {"lottery": lottery_to_json(unfair), "fingerprint": tickets.fingerprint}}
        ),
    }
    for message, forgery in forgeries.items():
        (fault,) = verify_programme(forgery).faults
        assert message in fault
    assert verify_programme(repaired, fingerprint=drawn.fingerprint).passed
    assert verify_programme(drawn, fingerprint=repaired.fingerprint).faults


def test_a_periods_figures(repaired):
    programme = repaired.readmit(["a"]).run(HUB, APRIL).close().run(HUB, JULY)
    period = period_of(programme)
    assert period.total == pytest.approx((4, 6, 2, 2, 2))
    assert (period.open.number, [row.waited for row in period.waiting]) == (3, [91, 91])
    (table,) = of_kind(Table, board.chances_and_outcomes(period))
    assert table.by_first("Expected") == pytest.approx(
        {"0%": 0, "Up to 25%": 0.5, "Over 25% to 50%": 0.5, "100%": 1}
    )
    assert list(table.by_first("Selected").values()) == [0, 1, 0, 1]
    assert list(table.by_first("Transplanted").values()) == [0, 0, 1, 1]
    assert period_of(programme, programme.runs[1].date).total.transplanted == 0


def test_the_first_format_still_opens():
    programme = Programme.open(SAMPLES / "programme-1.db")
    assert [run.transplanted for run in programme.runs] == [["b", "h"], []]
    assert verify_programme(programme).optimal
