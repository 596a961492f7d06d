import json
from dataclasses import replace
from pathlib import Path

import pytest

from kepcore import Donor, InputError, Patient, Points, Policy, Pool, Rules, read, solve
from kepcore.analysis.compare.comparison import compare
from kepcore.formats.workspace import Workspace, write_workspace
from kepcore.programme.record import Programme
from kepcore.ui.session import Choices, Results
from kepcore.ui.workspace import from_workspace, to_workspace
from tests.formats.files import kinds, read_workspace, rich_pool
from tests.pools import complete_pool


@pytest.fixture(scope="module")
def workspace():
    pool, rules = replace(rich_pool(), notes=["Made up."]), Rules(3, 2, slack="auto")
    policy = Policy(
        rules=rules,
        objective="maximin",
        priorities={"id=007": 2},
        floors={"id=7|NA": 0},
        points=[Points(3)],
    )
    return Workspace(pool, policy, solve(policy.problem(pool)), {"draw": {"seed": "x"}})


def test_everything_comes_back(workspace, tmp_path):
    write_workspace(workspace, tmp_path / "a.kepcore")
    assert read_workspace(tmp_path / "a.kepcore") == workspace
    assert read(tmp_path / "a.kepcore").fingerprint == workspace.pool.fingerprint


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda saved: saved.update(kepcore_workspace=3), "Update kepcore"),
        (lambda saved: saved["pool"]["patients"][0].update(cpra=1.5), "another pool"),
        (lambda saved: saved["pool"]["arcs"]["donor"].__setitem__(0, 99), "arc number 1"),
        (lambda saved: saved["pool"]["donors"].pop(), "The pool has no donor"),
        (lambda saved: saved["pool"]["arcs"]["weight"].pop(), "differ in length"),
        (lambda saved: saved["lottery"]["packings"][0].pop("donors"), "does not name its donors"),
        (lambda saved: saved["lottery"]["probabilities"].update(NA=0.123), "said to have chance"),
        (lambda saved: saved["policy"]["rules"].update(max_cycle=2), "other rules"),
        (lambda saved: saved["policy"]["points"][0].update(points=1), "other rules"),
        (lambda saved: saved["lottery"]["packings"][0].update(probability=7), "contradicts itself"),
    ],
)
def test_a_result_never_comes_back_beside_another_question(workspace, tmp_path, change, message):
    path = tmp_path / "a.kepcore"
    write_workspace(workspace, path)
    saved = json.loads(path.read_text("utf-8"))
    change(saved)
    path.write_text(json.dumps(saved), "utf-8")
    with pytest.raises(InputError, match=message):
        read_workspace(path)


def test_the_dashboard_reopens_its_choices_and_results(workspace, tmp_path):
    lottery = workspace.lottery
    choices = Choices(workspace.pool, workspace.policy)
    results = Results(choices, lottery)
    results.comparison = compare(
        choices.problem.pool, lottery.rules, ["leximin", "relabel"], runs=3, jobs=1
    )
    programme = Programme.new(choices.policy).run(choices.pool, "2027-01-14").draw("4 1 6")
    write_workspace(to_workspace(results, programme), tmp_path / "a")
    saved = read_workspace(tmp_path / "a")

    reopened, record = from_workspace(saved)
    assert (reopened.choices, reopened.comparison) == (choices, results.comparison)
    assert kinds(reopened.comparison.caveats) == kinds(results.comparison.caveats)
    assert record == programme
    with pytest.raises(InputError, match="comparison was made for another pool"):
        from_workspace(Workspace(complete_pool(2), results=saved.results))


@pytest.mark.parametrize("donor", ["b2", "n", "nobody"])
def test_an_edited_plan_with_an_impossible_donor_is_refused(donor, tmp_path):
    """Donor b2 came with b but does not suit a. The altruist suits a but is not in the plan."""
    donors = [Donor("a1", "a"), Donor("b1", "b"), Donor("b2", "b"), Donor("n")]
    pool = Pool([Patient("a"), Patient("b")], donors, [("a1", "b"), ("b1", "a"), ("n", "a")])
    path, rules = tmp_path / "a.kepcore", Rules(2, 0)
    write_workspace(Workspace(pool, Policy(rules=rules), lottery=solve(pool, rules)), path)
    saved = json.loads(path.read_text("utf-8"))
    saved["lottery"]["packings"][0]["donors"]["a"] = donor
    path.write_text(json.dumps(saved), "utf-8")
    for opener in (read_workspace, read):
        with pytest.raises(
            InputError, match=f"a.kepcore: Plan 1 names donor {donor} for patient a"
        ):
            opener(path)


def test_a_workspace_of_format_1_still_opens():
    saved = read_workspace(Path(__file__).parents[1] / "samples" / "workspace-1.kepcore")
    assert saved.policy.rules == Rules(2, 0)
    assert dict(saved.lottery.probabilities) == {"=1+1": 1, "007": 1}
