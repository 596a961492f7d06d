"""The four studies: their numbers, their files, and the ``study`` command."""

import csv
import json
import re
import shlex
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import kepcore
from kepcore.analysis.compare.comparison import compare
from kepcore.fairness import solve
from kepcore.formats import write
from kepcore.generate import generate_pool
from kepcore.model import Pool
from kepcore.model.assets import ASSETS
from kepcore.present import terminal
from kepcore.present.parts import Figure, Table, of_kind
from kepcore.present.study import leads, sections
from kepcore.present.study_files import study_report
from kepcore.storage.source import Source
from kepcore.studies import curves as measures
from kepcore.studies.curves import Curves
from kepcore.studies.design import CLASSES, STUDIES, Study
from kepcore.studies.results import StudyResults, forecast, run_study, stored_results
from kepcore.studies.sources import next_seed, read_pools, read_uploads, stream
from tests import brute_force
from tests.pools import CASES, random_pool

TINY = {
    "static": ["--pools", 2, "--pairs", 20, "--runs", 3],
    "classes": ["--pools", 2, "--pairs", 20, "--runs", 2, "--classes", "swaps,include-everyone"],
    "shuffles": ["--pools", 2, "--pairs", 20, "--runs", 3],
    "dynamic": ["--batches", 3, "--pairs", 10, "--orderings", 2, "--runs", 1],
}


@pytest.fixture(autouse=True)
def few_images(request, monkeypatch):
    """An image takes a second to draw, so only the tests of a study's files draw any."""
    if "saves_tables_figures" not in request.node.name:
        monkeypatch.setattr("kepcore.present.vector.vector_images", lambda plot, notes: {})


def test_the_counts_and_chances_of_every_class_agree_with_brute_force():
    pools = [random_pool(seed, pairs=6, weights=(1, 2)) for seed in range(3)]
    results = run_study(Study.plan("classes", own=pools, runs=0), jobs=1)
    for name in results.study.classes:
        curves = Curves.gather(results, name)
        for index, pool in enumerate(pools):
            row = {measure: values[index] for measure, values in curves.measures.items()}
            rules = replace(CLASSES[name].rules, slack=row.get(measures.SLACK, 0))
            covers = brute_force.covers(pool, rules)
            fair = brute_force.leximin(covers)
            chances = [fair.get(pair, 0) for pair in pool.graph.pairs]
            assert curves.chances["leximin"][index] == pytest.approx(chances, abs=1e-6)
            assert row[measures.COVERED] == pytest.approx(sum(chances), abs=1e-5)
            assert row[measures.COVERABLE] == len(fair)
            assert row[measures.ALWAYS] == len(frozenset.intersection(*covers))


def test_delta_star_of_the_papers_figures():
    pools = [CASES[name].pool for name in ("fig1a-maximal", "fig1b-maximal")]
    results = run_study(Study.plan("classes", own=pools, classes=["include-everyone"]), jobs=1)
    assert Curves.gather(results, "include-everyone").values(measures.SLACK) == [1, 3]
    assert leads(results)["All classes"].text.startswith("In 1 of 2 pools")


def test_runs_shared_between_tasks_add_up_to_one_comparison():
    pool = random_pool(1, pairs=10)
    results = run_study(Study.plan("shuffles", own=[pool], runs=13), jobs=1)
    seed = next_seed(stream(0, "pool", 0))
    whole = compare(
        pool, CLASSES["most-transplants"].rules, ["relabel"], runs=13, seed=seed, jobs=1
    )
    expected = [whole["relabel"].probabilities[pair] for pair in pool.graph.pairs]
    assert Curves.gather(results, "most-transplants").chances["relabel"][0] == pytest.approx(
        expected
    )


def test_the_papers_measures_worked_by_hand():
    rows = {"implicit": [1, 1, 0, 0], "heuristic": [1, 0.75, 0.25, 0], "leximin": [1, 0.5, 0.5, 0]}
    lottery = {"chances": rows["leximin"], "resampled": [4, 2, 2, 0]}
    lottery |= {"covered": 2, "coverable": 3, "always": None}
    curves = Curves("swaps", ["a"], 4, {n: [np.array(row)] for n, row in rows.items()}, [lottery])
    assert (curves.mean(measures.PASSED_OVER), curves.mean(measures.THEIR_CHANCE)) == (1, 0.5)
    assert [*map(curves.mean, (*measures.SHIFTED.values(), measures.NOISE))] == [0.25, 0.125, 0]


def test_pools_of_different_sizes_are_compared_rank_by_rank():
    heuristic, relabel = [[0.5, 0.5], [1, 0, 1, 0]], [[1, 0], [0, 1, 0, 1]]
    chances = {"heuristic": [*map(np.array, heuristic)], "relabel": [*map(np.array, relabel)]}
    curves = Curves("swaps", ["a", "b"], 2, chances, [])
    assert curves.lead.tolist() == [[0.5, 0.5, -0.5, -0.5], [0, 0, 0, 0]]
    assert curves.lead_integral[0].tolist() == [0.25, 0.5, 0.25, 0]


@pytest.mark.parametrize(
    "name",
    ["static", *(pytest.param(name, marks=pytest.mark.thorough) for name in list(STUDIES)[1:])],
)
def test_each_study_saves_tables_figures_and_a_report(cli, tmp_path, name):
    run = cli(
        "study", name, *TINY[name], "--model", "nkr", "--out", tmp_path, "--jobs", 1, "--json"
    )
    assert run.status == 0
    assert "will take roughly" in run.err
    result, report = json.loads(run.out), (tmp_path / "report.html").read_text("utf-8")
    for finding in result["findings"].values():
        assert finding[:25].partition("'")[0] in report
    pages = list(tmp_path.glob("figures/*.html"))
    assert pages
    for page in pages:
        assert page.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        words = " ".join(
            " ".join(ElementTree.parse(page.with_suffix(".svg")).getroot().itertext()).split()
        )
        assert "Generator: nkr" in words
        assert "Rules" in words
    tables = [[*csv.reader(f.read_text("utf-8-sig").splitlines())] for f in tmp_path.glob("*.csv")]
    assert tables
    assert all("Synthetic" in rows[1][-1] and len(set(map(len, rows))) == 1 for rows in tables)
    assert all("Generator: nkr" in rows[1][-1] and "Rules" in rows[1][-1] for rows in tables)
    # The command on the label names this same study, so it finds nothing left to do.
    words = shlex.split(result["command"])[1:-1]
    assert (
        forecast(StudyResults.read(Source.open(tmp_path / "results.json")).study, tmp_path).seconds
        == 0
    )
    assert json.loads(cli(*words[:-1], "--estimate", "--json").out)["size"] == result["size"]


def test_a_grid_of_sizes_rules_and_methods_gives_one_tidy_table(cli, tmp_path):
    code = "import kepcore\ndef idle(pool, rules, rng): return kepcore.Packing()"
    (tmp_path / "mine.py").write_text(code, "utf-8")
    options = ["--pairs", "12,16", "--altruists", 0, "--classes", "swaps,maximal", "--pools", 2]
    options += ["--algorithms", f"nash,{tmp_path / 'mine.py'}:idle", "--model", "nkr", "--runs", 2]
    run = cli("study", "static", *options, "--jobs", 1, "--json", "--out", tmp_path / "grid")
    with Path(json.loads(run.out)["table"]).open(encoding="utf-8-sig") as table:
        keys = "Pairs", "Class", "Pool", "Algorithm"
        rows = {tuple(map(row.get, keys)): row for row in csv.DictReader(table)}
    assert len(rows) == 2 * 2 * 2 * 5
    pool = generate_pool("nkr", 16, 0, next_seed(stream(0, "pool", 1)))
    lottery = solve(pool, CLASSES["maximal"].rules, "nash")
    nash, idle, usual = (rows["16", "maximal", "Pool 2", n] for n in ("nash", "idle", "implicit"))
    least = min(lottery.probabilities[pair] for pair in lottery.coverable)
    assert float(nash["Least chance"]) == pytest.approx(least, abs=1e-4)
    assert idle["Never selected"] == str(len(lottery.coverable))
    assert (usual["Solver"], usual["Runs"]) == ("highs", "2")


def test_a_folder_is_resumed_with_the_solver_that_began_it(cli, tmp_path):
    options = ["study", "shuffles", *TINY["shuffles"], "--jobs", 1, "--out", tmp_path]
    assert "on SCIP" in cli(*options, "--solver", "scip").out
    assert "Nothing is left to run" in cli(*options).out
    assert "solver scip, not highs" in cli(*options, "--solver", "highs").err


def test_a_failed_task_withholds_its_average_and_is_tried_again(cli, tmp_path):
    options = ["study", "classes", "--pools", 2, "--pairs", 30, "--runs", 0, "--model", "nkr"]
    options += ["--classes", "cycles-only", "--jobs", 1, "--out", tmp_path]
    run = cli(*options, "--time-limit", 0)
    assert run.status == 3
    assert "2 tasks failed" in run.out
    assert "No result: some of its tasks failed." in run.out
    assert "cycles-only-pool-2-leximin" in (tmp_path / "report.html").read_text("utf-8")
    assert [file.name for file in tmp_path.glob("*.csv")] == ["classes-tidy.csv"]
    assert cli(*options).status == 0


def test_a_folder_of_pools_is_studied_and_a_changed_pool_is_noticed(cli, tmp_path):
    folder = tmp_path / "pools"
    folder.mkdir()
    write(generate_pool("nkr", 12, 1), folder / "run 10.json")
    write(generate_pool("nkr", 15, 1), folder / "run 9.wmd")
    (folder / "README.md").write_text("Our match runs", "utf-8")
    pools = read_pools(folder)
    assert [(p.name, len(p.pairs)) for p in pools] == [("run 9.wmd", 15), ("run 10.json", 12)]
    assert read_uploads([*map(Source.open, folder.iterdir())]) == pools
    for name, more in (("dynamic", ["--batches", 3, "--orderings", 1]), ("static", [])):
        options = ["study", name, "--from", folder, "--runs", 1, "--jobs", 1, *more]
        options += ["--classes", "swaps", "--out", tmp_path / name]
        assert "2 pools of your own, with 12 to 15 pairs" in cli(*options).out
    write(generate_pool("nkr", 12, 1, seed=1), folder / "run 10.json")
    assert "other settings (other pools)" in cli(*options).err
    (folder / "notes.json").write_text("{", "utf-8")
    assert "notes.json" in cli(*options).err


def test_results_hold_no_ids_and_a_pools_name_stays_text():
    pool = Pool.from_arcs(["Ada", "Bo"], [("Ada", "Bo"), ("Bo", "Ada"), ("Bo", "Bo")], name="<i>x")
    results = run_study(Study.plan("static", own=[pool], runs=1), jobs=1)
    assert b"Ada" not in results.to_bytes()
    assert b"Bo" not in results.to_bytes()
    assert "<i>x" not in study_report(StudyResults.read(Source("r", results.to_bytes())))


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_with_no_exchange_shows_no_nan(name):
    sizes = {"batches": 2, "orderings": 2} if name == "dynamic" else {}
    tables = kepcore.study(name, [Pool.from_arcs("ab", [])] * 2, runs=1, **sizes)
    for build in sections(tables.studies[""], long_tables=True).values():
        for figure in of_kind(Figure, build()):
            assert figure.build().data
        assert not re.search(r"\bnan\b", " ".join(terminal.lines(build())), re.IGNORECASE)


def test_a_study_from_python_gives_a_row_for_each_pool_and_for_each_pair():
    tables = kepcore.study("static", model="nkr", pools=2, pairs=[10, 14], altruists=1, runs=2)
    assert len(tables.pools) == 2 * 2 * 3
    assert len(tables.pairs) == 2 * (10 + 14) * 3
    assert (tables.pools["seconds"] > 0).all()
    fair = tables.pools.query("algorithm == 'leximin'")
    assert set(zip(fair["status"], fair["gap"], strict=True)) == {("optimal", 0)}
    row = fair.iloc[-1]
    lottery = solve(generate_pool("nkr", 14, 1, int(row["seed"])))
    chances = tables.pairs.query("algorithm == 'leximin' and pairs == 14 and pool == @row.pool")
    assert dict(zip(chances["pair"], chances["chance"], strict=True)) == pytest.approx(
        dict(lottery.probabilities), abs=1e-6
    )
    assert row["transplants"] == pytest.approx(lottery.expected_transplants)


def test_a_stopped_lottery_has_a_row_and_counts_in_no_average():
    tables = kepcore.study("static", model="nkr", pools=1, pairs=30, runs=0, time_limit=0)
    assert tables.pools["status"].tolist() == ["stopped"]
    assert Curves.gather(tables.studies[""], "most-transplants") is None


def test_an_exact_lottery_of_ones_own_is_not_sampled():
    def thirds(pool, rules, rng):
        return {pool.packing([("h", leaf)]): 1 / 3 for leaf in "abc"}

    pool = Pool.from_arcs("habc", ["ha", "ah", "hb", "bh", "hc", "ch"])
    tables = kepcore.study("static", [pool], runs=2, algorithms=[thirds])
    chances = tables.pairs.query("algorithm == 'thirds'").set_index("pair")["chance"]
    assert chances.to_dict() == pytest.approx({"h": 1, "a": 1 / 3, "b": 1 / 3, "c": 1 / 3})
    assert tables.pools.set_index("algorithm")["status"]["thirds"] == "exact"


def test_the_stored_study_of_classes_marks_what_its_generator_was_fitted_to():
    (results,) = (one for one in stored_results() if one.study.name == "classes")
    findings = of_kind(Table, sections(results)["All classes"]())[0].by_first("In the paper")
    fitted = {paper for finding, paper in findings.items() if "fitted" in finding}
    assert fitted == {"2,426", "35.12", "47.48"}


def test_the_paper_preset_has_the_papers_sizes_and_says_how_long_it_takes(cli):
    static, dynamic = (
        cli("study", name, "--preset", "paper", "--estimate") for name in ("static", "dynamic")
    )
    assert "25 pools of 200 pairs and 10 altruists; 300 runs" in static.out
    assert "25 batches of 200 pairs and 10 altruists; 30 orderings, 30 runs" in dynamic.out
    assert "5,400 tasks. They will take roughly" in dynamic.out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["best"], "Unknown study 'best'"),
        (["static", "--preset", "slow"], "Unknown preset"),
        (["static", "--pairs", "5,x"], "Give whole numbers"),
        (["static", "--solver", "cbc"], "Unknown solver"),
        (["static"], "Say where to save"),
        (["static", "--orderings", 3], "no setting 'orderings'"),
        (["static", "--classes", "fair"], "Unknown packing class 'fair'"),
        (["shuffles", "--runs", 0], "number of runs"),
        (["static", "--from", "no such folder"], "no such folder or file"),
        (["static", "--from", "pools", "--out", "pools/study"], "Save the study elsewhere"),
        (["static", "--jobs", 2, "--scheduler", "unused"], "Use one."),
    ],
)
def test_bad_options_are_refused(cli, options, words):
    run = cli("study", *options)
    assert run.status == 2
    assert words in run.err


def test_every_study_has_complete_stored_results():
    stored = stored_results()
    assert {results.study.name for results in stored} == set(STUDIES)
    for results in stored:
        assert set(results.ledger.results) == {task.key for task in results.study.tasks()}


@pytest.mark.parametrize("file", sorted((ASSETS / "studies").iterdir()), ids=lambda file: file.stem)
@pytest.mark.thorough
def test_a_stored_study_repeats_from_its_settings(file, request):
    if file.stem == "dynamic-cycles" and not request.config.getoption("thorough"):
        pytest.skip("runs with --thorough")
    stored = StudyResults.read(Source.open(file))
    for task in stored.study.tasks()[:2]:
        assert task.call() == stored.ledger.results[task.key], task.key
