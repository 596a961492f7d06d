"""The statistics of many histories, and the ``simulate`` command."""

import json

import numpy as np
import pytest
from scipy import stats

from kepcore import Forbid, InputError, Points, Policy
from kepcore.formats import write
from kepcore.generate import generate_pool
from kepcore.model import Pool, Rules, SolverError
from kepcore.present.parts import Table, download_notes, of_kind
from kepcore.present.simulation import Waits, answer
from kepcore.studies.arrivals import EVERYONE
from kepcore.studies.history import Realism
from kepcore.studies.simulation import Simulation, simulate
from kepcore.studies.waits import Histories, kaplan_meier

SMALL = ["--model", "nkr", "--pairs", 8, "--altruists", 1, "--batches", 4, "--orderings", 2]


def histories(waits, orderings, runs):
    """Histories in each of which one pair is matched, after these waits."""

    def tally(wait):
        counts = np.zeros((3, 9), dtype=int)
        counts[0 if wait else 2, wait - 1] = 1
        return {"groups": {EVERYONE: counts.tolist()}, "sizes": [0] * 9, "planned": 1}

    return Histories({name: [*map(tally, each)] for name, each in waits.items()}, orderings, runs)


@pytest.mark.parametrize("seed", range(5))
def test_kaplan_meier_agrees_with_scipy(seed):
    counts = np.random.default_rng(seed).integers(1, 6, size=(3, 8))
    months = np.arange(1, 9)
    data = stats.CensoredData(
        np.repeat(months, counts[0]), right=np.repeat(months, counts[1:].sum(0))
    )
    assert kaplan_meier(counts) == pytest.approx(stats.ecdf(data).sf.evaluate(np.arange(9)))


def test_kaplan_meier_says_nothing_of_waits_that_nobody_had():
    curve = kaplan_meier(np.array([[1, 0, 0], [0, 1, 0], [0, 0, 0]]))
    assert curve == pytest.approx([1, 0.5, 0.5, np.nan], nan_ok=True)


def test_differences_are_paired_by_ordering():
    usual, fair = [5, 7, 2, 4, 9, 9], [4, 6, 2, 2, 8, 7]
    gap = histories({"implicit": usual, "leximin": fair}, 3, 2).difference("leximin", "mean")
    interval = stats.ttest_rel([5, 2, 7.5], [6, 3, 9]).confidence_interval()
    assert gap == pytest.approx((-3.5 / 3, interval.low, interval.high))


@pytest.mark.parametrize(
    ("usual", "fair", "words"),
    [
        (
            [5, 6, 7],
            [3, 4, 5],
            "4.00 months on average under Leximin, 2.00 less than under the usual",
        ),
        ([3, 4, 5], [5, 6, 8], "2.33 more than under the usual solver (95% interval 0.90 to 3.77)"),
        ([5, 6, 7], [9, 1, 5], "no clear difference (95% interval -12.38 to +10.38)"),
        ([5], [3], "and 5.00 under the usual solver, in a single history."),
        ([0, 0], [0, 0], "Nobody is matched under these rules."),
    ],
)
def test_the_verdict_claims_a_difference_only_if_the_interval_does(usual, fair, words):
    both = histories({"implicit": usual, "leximin": fair}, len(fair), 1)
    assert words in Waits(both, {"implicit": "Usual solver", "leximin": "Leximin"}).lead().text


def test_every_algorithm_meets_the_same_arrivals_and_the_same_luck():
    # Disjoint swaps leave no choice, so any difference would come from the arrivals or the luck.
    arcs = [(str(n), str(n ^ 1)) for n in range(40)]
    simulation = Simulation(
        pool=Pool.from_arcs(map(str, range(40)), arcs),
        rules=Rules(2, 0, failure_rates=((0, 0.2),)),
        realism=Realism(departures=10, failures=True),
        batches=5,
        orderings=2,
        runs=2,
    )
    tallies = simulate(simulation).histories.tallies
    assert tallies["implicit"] == tallies["heuristic"] == tallies["leximin"]
    assert len(set(map(str, tallies["leximin"]))) == 4


def test_a_simulation_keeps_its_policy_and_names_it():
    policy = Policy(
        rules=Rules(2, 0, criteria=["weight"]),
        objective="nash",
        floors={"blood_group=O": 50},
        points=[Points(1), Points(-9, when="patient.blood_group == 'A'")],
        forbid=[Forbid("patient.blood_group == 'B'")],
    )
    result = simulate(Simulation(policy=policy, model="nkr", pairs=30, batches=2, orderings=1))
    for name in ("implicit", "nash"):
        matched = {g: result.histories.counts(name, f"Blood group {g}")[0].sum() for g in "OAB"}
        assert matched["A"] == matched["B"] == 0
        assert matched["O"] > 0
    parts = answer(result)
    assert of_kind(Table, parts)[0].column("Method")[-1] == "Nash welfare, with 1 floor"
    assert any("gave way" in note for note in download_notes(parts))
    with pytest.raises(InputError, match="holds its own rules"):
        Simulation(policy=policy, rules=Rules(4))
    with pytest.raises(InputError, match="ward"):
        Simulation(policy=Policy(priorities={"ward=3": 2}))


def test_a_stopped_simulation_holds_whole_orderings_and_says_so():
    seen = []
    simulation = Simulation(rules=Rules(2, 0), batches=3, orderings=2)
    simulate(simulation, progress=lambda report: seen.append(report.partial()))
    assert [result and result.histories.orderings for result in seen] == [None] * 3 + [1] * 3 + [2]
    assert "Stopped after 1 of 2 orderings." in seen[3].caveats


def test_a_failed_history_is_an_error_and_not_left_out():
    with pytest.raises(SolverError, match=r"ordering-1-run-1-implicit failed.*time limit"):
        simulate(Simulation(model="nkr", batches=2, orderings=1), time_limit=0)


def test_the_command_gives_the_papers_table_and_repeats_with_its_seed(cli):
    first, again, other = (cli("simulate", *SMALL, "--seed", s, "--json") for s in (1, 1, 2))
    assert first.status == 0
    assert first.out == again.out != other.out
    result = json.loads(first.out)
    assert list(result["algorithms"]) == ["implicit", "heuristic", "leximin"]
    for row in result["algorithms"].values():
        assert 1 <= row["median"] <= row["p90"] <= row["max"] <= 4
        assert 1 <= row["mean"] <= row["max"]
        assert row["matched"] + row["waiting"] == 32
        assert sum(row["histogram"]) == pytest.approx(row["matched"])
        assert row["pool_size"][-1] == row["waiting"]


def test_the_command_cuts_a_pool_and_saves_a_report(cli, tmp_path):
    write(generate_pool("nkr", 30, 2), tmp_path / "pool.json")
    options = ["--batches", 3, "--orderings", 2, "--departures", 5, "--failures", "--bridge-donors"]
    run = cli("simulate", "--from", tmp_path / "pool.json", *options, "-o", tmp_path / "out.html")
    assert run.status == 0
    for words in ("30 pairs and 2 altruists", "bridge donor", "Departed", "includes the month of"):
        assert words in run.out
        assert words in (tmp_path / "out.html").read_text("utf-8")


def test_with_nobody_matched_there_are_no_waits(cli):
    run = cli("simulate", "--pairs", 1, "--altruists", 0, "--batches", 1, "--json")
    row = json.loads(run.out)["algorithms"]["leximin"]
    assert (row["matched"], row["mean"], row["waiting"]) == (0, None, 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--algorithms", "leximin,best"], "Unknown algorithm 'best'"),
        (["--model", "apkd"], "apkd"),
        (["--batches", 0], "number of batches"),
        (
            ["--pairs", 5000],
            "With 12 batches, the pairs in each must be a whole number from 1 to 833",
        ),
        (["--runs", -1], "number of runs"),
        (["--departures", "nan"], "Use 0 to 100"),
        (["--match-every", 13], "months between match runs"),
        (["--from", "pool.json", "--pairs", 3], "--from cannot be used with --pairs"),
        (["--points", "many"], "Unknown points"),
        (["--time-limit", -1], "time limit"),
    ],
)
def test_bad_options_are_refused(cli, options, words):
    run = cli("simulate", *options)
    assert run.status == 2
    assert words in run.err
