import csv
import re
from dataclasses import replace

import pytest

from kepcore import Floor, InputError, Pool, Rules, ask, go_ahead, solve, write
from kepcore.generate.examples import example
from kepcore.model.words import DISCLAIMER, percent
from kepcore.present import chances, terminal
from kepcore.present.chances import (
    NO_CHANCE,
    PASSED_OVER,
    by_outlook,
    chances_sentence,
    chances_table,
)
from kepcore.present.downloads import picture_html
from kepcore.present.parts import Table, of_kind


def star(*spokes, alone=()):
    arcs = [arc for spoke in spokes for arc in (("hub", spoke), (spoke, "hub"))]
    return Pool.from_arcs(["hub", *spokes, *alone], arcs)


def test_the_headline_figures():
    pool = star(*"abcd", alone=["z"])
    lottery = solve(pool, Rules(failure_rates=[(0, 0.5)]))
    numbers = chances.headline_numbers(lottery, go_ahead(pool, lottery))
    labels = [chances.PLANNED, chances.AHEAD, chances.CERTAIN, chances.IN_LOTTERY, NO_CHANCE]
    # One swap is planned, and it needs both of its transplants to succeed.
    assert [numbers[label] for label in labels] == pytest.approx([2, 2 * 0.25, 1, 4, 1])
    assert "25%" in chances.lead(lottery).text


def test_the_terminal_the_report_and_the_download_give_the_same_figures(cli, tmp_path):
    pool = star(*"abc", alone=["z"])
    write(pool, tmp_path / "pool.json")
    options = tmp_path / "pool.json", "--failure-rates", "0:0.3", "--floor", "id=a:0.6"
    printed = cli("solve", *options, "-o", tmp_path / "chances.csv").out
    cli("report", *options, "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    saved = list(csv.DictReader((tmp_path / "chances.csv").read_text("utf-8-sig").splitlines()))

    truth = {"hub": 1, "a": 0.6, "b": 0.2, "c": 0.2, "z": 0}
    assert {row["Pair"]: float(row[chances.CHANCE]) for row in saved} == pytest.approx(truth)
    for pair, chance in truth.items():
        assert re.search(rf"^{pair} +{percent(chance)}$", printed, re.M)
        assert f'<td>{pair}</td><td class="number">{percent(chance)}</td>' in page
    assert re.search(r"Go ahead \(estimate\): +1.0\n", printed)  # 2 x 0.7 x 0.7
    assert "<dt>Go ahead (estimate)</dt><dd>1.0</dd>" in page
    assert all("Leximin, with 1 floor" in text for text in (printed, page, saved[0]["About"]))


def test_a_floor_s_cost_shows_who_pays_before_and_after():
    pool = star(*"abc")
    answer = ask(pool, solve(pool, floors=[Floor({"a"}, 0.6)]), "favours")
    (table,) = of_kind(Table, answer.parts())
    assert table.by_first("Before") == pytest.approx(dict.fromkeys("abc", 1 / 3))
    assert table.by_first("After") == pytest.approx({"a": 0.6, "b": 0.2, "c": 0.2})
    assert "lowest chance falls from 33.3% to 20%" in " ".join(of_kind(str, answer.parts()))
    with pytest.raises(InputError, match="Ask objectives"):
        ask(pool, solve(pool), "favours")


def test_a_stopped_lottery_claims_nothing_final():
    pool = star("a", "b", alone=["z"])
    stopped = replace(solve(pool), status="stopped")
    assert chances_sentence(stopped).startswith("So far")
    assert all(text.endswith("so far") for text in chances_table(pool, stopped).column("Outlook"))


def test_the_chart_has_every_pair_in_order_and_ids_stay_text():
    figure = chances.chances_figure(solve(star("<b>a</b>", "b", alone=["z"])))
    assert [y for trace in figure.data for y in trace.y] == [0, 0.5, 0.5, 1]
    assert figure.layout.xaxis.ticktext == ("z", "&lt;b&gt;a&lt;/b&gt;", "b", "hub")
    page = picture_html(figure, "Chances", ["<Synthetic>"])
    assert "<p>&lt;Synthetic&gt;</p>" in page
    assert DISCLAIMER in page


def test_a_pair_that_an_objective_passes_over_is_not_called_out_of_reach():
    lottery = solve(example("figure-1b"), Rules(3, 0, criteria=()), objective="utilitarian")
    groups = by_outlook(lottery)
    assert (groups[PASSED_OVER], groups[NO_CHANCE]) == (["v1"], [])


def test_a_running_lottery_shows_its_proved_bound_and_is_never_called_stopped():
    pool = star(*"abc")
    so_far = []
    solve(pool, method="columns", progress=lambda report: so_far.append(report.partial()))
    running = [lottery for lottery in so_far if lottery.unfinished]
    for lottery in running:
        text = " ".join(terminal.lines(chances.in_full(go_ahead(pool, lottery), each_pair=False)))
        assert "stopped" not in text.lower()
    bounded = [lottery for lottery in running if lottery.ceiling is not None]
    assert bounded
    for lottery in bounded:
        assert lottery.value - 1e-6 <= 1 / 3 <= lottery.ceiling + 1e-6
        assert lottery.bound_sentence in chances.lead(lottery).detail
