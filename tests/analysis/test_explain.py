import json
import os
import random
import re
from functools import lru_cache

import numpy as np
import pytest
from scipy.optimize import linprog

from kepcore import Donor, Floor, InputError, Patient, Pool, Rules, solve, write
from kepcore.analysis.explain import MOST_LISTED, explain, options_of
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.present import patient as sentences
from kepcore.present.parts import Table, of_kind
from tests import brute_force
from tests.pools import CASES, complete_pool, random_pool
from tests.random_rules import random_problem

SEEDS = range(int(os.environ.get("KEPCORE_TEST_SEEDS", "36")))
covers = lru_cache(2)(brute_force.covers)  # every pair of a pool asks the same


class Truth:
    """Every sentence that ``explain`` can say of one pair, with a test by listing every plan."""

    def __init__(self, pool, lottery, found):
        self.pool, self.lottery, self.found, self.pair = pool, lottery, found, found.pair
        self.rules = lottery.rules
        self.limits = Rules(self.rules.max_cycle, self.rules.max_chain, criteria=())
        self.sets = covers(pool, self.rules)
        self.sizes = [len(s) for s in covers(pool, self.limits) if self.pair in s]
        self.most = max(map(len, covers(pool, self.limits)))
        self.chance = lottery.probabilities[self.pair]
        self.inside = [self.pair in cover for cover in self.sets]
        arcs = [(pool.donor(arc.donor), arc.patient) for arc in pool.arcs]
        self.arcs = [(donor, patient) for donor, patient in arcs if donor.patient != patient]
        self.givers = {donor for donor, patient in self.arcs if patient == self.pair}
        self.takers = {patient for donor, patient in self.arcs if donor.patient == self.pair}

    def exchanges(self, rules):
        mine = [e for e in brute_force.exchanges(self.pool, rules) if self.pair in e]
        chains = [e for e in mine if isinstance(e[0], tuple)]
        return [e for e in mine if e not in chains], chains

    def shortest(self):
        cycles, chains = self.exchanges(Rules(len(self.pool.pairs)))
        lengths = map(len, cycles), (chain.index(self.pair) for chain in chains)
        return [min(kind, default=None) for kind in lengths]

    def cannot_rise(self, text):
        """With the named pairs and conditions held, the best over every lottery is no better."""
        chances, sets = self.lottery.probabilities, list(self.sets)
        others = self.found.bottleneck.others if "expense" in text else ()
        held = [({pair}, chances[pair]) for pair in others]
        held += [(f.pairs, f.least) for f in self.lottery.floors if "missing a floor" in text]
        held += [(set(chances), sum(chances.values()))] * ("fewer transplants" in text)
        best = linprog(
            [-(self.pair in cover) for cover in sets],
            A_ub=[[-len(cover & group) for cover in sets] for group, _ in held],
            b_ub=[1e-10 - least for _, least in held],
            A_eq=np.ones((1, len(sets))),
            b_eq=[1],
        )
        level = {p: chance / self.lottery.priorities.get(p, 1) for p, chance in chances.items()}
        no_better = all(level[pair] < level[self.pair] + 1e-6 for pair in others)
        return no_better and -best.fun < self.chance + 1e-6

    def could_be_in(self, text):
        cycles, chains = self.exchanges(self.limits)
        numbers = [len(cycles), len({chain[0] for chain in chains})]
        return [int(n) for n in re.findall(r"\d+", text)] == [n for n in numbers if n]

    def claims(self):
        some, every = any(self.inside), all(self.inside)
        donors, priorities = self.pool.donors_of(self.pair), self.lottery.priorities
        return {
            "is certain to be": lambda: self.chance > 1 - 1e-6,
            "has no chance": lambda: self.chance < 1e-6,
            r"in this run is ([\d.]+)%": lambda p: abs(float(p) - 100 * self.chance) < 0.0501,
            "^Every plan that the rules accept includes": lambda: every,
            "^It could be in an exchange, but": lambda: self.sizes and not some,
            "leave it out, but this lottery": lambda: not every and self.chance > 1 - 1e-6,
            "include it, and others": lambda: some and not every,
            "include it, but this lottery": lambda: some and self.chance < 1e-6,
            r"costs (\d+) .* has (\d+), against (\d+)": lambda *said: (
                list(map(int, said)) == [self.most - max(self.sizes), max(self.sizes), self.most]
            ),
            "^A plan with the most": lambda: max(self.sizes) == self.most and not some,
            "could rise only (.*)": self.cannot_rise,
            r"priority of ([\d.]+),": lambda value: priorities[self.pair] == float(value),
            "many optima": lambda: self.lottery.objective in ("maximin", "gini"),
            r"^(\d+) donors? in the pool .* give to (\d+|nobody)": lambda givers, takers: (
                (givers, takers) == (str(len(self.givers)), str(len(self.takers) or "nobody"))
            ),
            r"^(\d+) donors? .* only end a chain": lambda n: (
                not donors and int(n) == len(self.givers)
            ),
            "^No altruist, and no other": lambda: not self.givers,
            "^The patient has no donor": lambda: not donors,
            "^The pair can give to no other": lambda: not self.takers,
            "^No run of gifts": lambda: self.shortest()[0] is None,
            r"through it has (\d+) pairs, and the rules allow (\d+)": lambda size, cap: (
                self.shortest()[0] == int(size) > int(cap) == self.rules.max_cycle
            ),
            "^No chain from": lambda: self.shortest()[1] is None,
            r"reaches it has (\d+) .* allow (\d+|no)": lambda size, cap: (
                self.shortest()[1]
                == int(size)
                > int(cap.replace("no", "0"))
                == self.rules.max_chain
            ),
            "could be in (?!an exchange)(.*)": self.could_be_in,
        }

    def check(self):
        """Returns the kinds of sentence that were said."""
        found, claims = self.found, self.claims()
        standing = "left-out" if self.sizes else "no-exchange"
        if any(self.inside):
            standing = "always" if all(self.inside) else "contested"
        assert found.standing == standing
        assert found.cost == (self.most - max(self.sizes) if self.sizes else None)
        listed = [brute_shape(exchange) for exchange in found.options.exchanges]
        assert len(set(listed)) == len(listed)
        assert set(listed) <= set(brute_force.exchanges(self.pool, self.limits))
        said = [sentences.headline(found), *sentences.reasons(found)]
        said += [sentences.exchanges_sentence(found)]
        kinds = set()
        for sentence in said:
            (kind,) = (pattern for pattern in claims if re.search(pattern, sentence))
            assert claims[kind](*re.search(kind, sentence).groups()), sentence
            kinds.add(kind)
        return kinds


def brute_shape(exchange):
    members = exchange.members
    if exchange.is_chain:
        return (members[:1], *members[1:])
    first = members.index(min(members))
    return members[first:] + members[:first]


def lotteries():
    for seed in SEEDS:
        pool, rules = random_problem(seed)
        if brute_force.acceptable_packings(pool, rules):
            yield pool, solve(pool, rules, [*OBJECTIVES, "leximin", "leximin"][seed % 7])
    for seed in SEEDS[: len(SEEDS) // 3]:
        rng, pool = random.Random(seed), random_pool(seed, 7, 1, 0.25)
        gone = pool.donors_of("p0") * (seed % 2)
        arcs = [arc for arc in pool.arcs if pool.donor(arc.donor) not in gone]
        pool = Pool(pool.patients, [donor for donor in pool.donors if donor not in gone], arcs)
        rules = Rules(2 + seed % 2, 1, slack=1)
        plain = solve(pool, rules).probabilities
        favoured = [pair for pair in plain if 0 < plain[pair] < 1][:1]
        floors = [Floor({pair}, (1 + plain[pair]) / 2) for pair in favoured]
        priorities = {pair: rng.choice([1, 2]) for pair in pool.pairs}
        objective = "leximin" if seed % 3 else "utilitarian"
        yield pool, solve(pool, rules, objective, floors=floors, priorities=priorities)
    for name in ("leximin-one-but-omitted", "fig1b-maximal"):
        for objective in ("leximin", "gini"):
            yield CASES[name].pool, solve(CASES[name].pool, CASES[name].rules, objective)


def test_standings_costs_and_every_sentence_agree_with_brute_force():
    said = set()
    for pool, lottery in lotteries():
        for pair in pool.pairs:
            truth = Truth(pool, lottery, explain(pool, lottery, pair, rivals=False))
            said |= truth.check()
    assert said == set(truth.claims())


def test_a_stopped_lottery_has_the_true_standings():
    pool = CASES["edmonds-gallai"].pool
    moments = []
    done = solve(pool, Rules(3, 0), progress=lambda report: moments.append(report.partial()))
    for pair in pool.pairs:
        early, late = explain(pool, moments[0], pair), explain(pool, done, pair, rivals=False)
        assert (early.standing, early.cost) == (late.standing, late.cost)
        assert sentences.headline(early).startswith("So far")


def test_the_list_of_exchanges_is_bounded_on_a_dense_pool():
    options = options_of(complete_pool(300).graph, Rules(8), "7")
    assert (len(options.cycles), options.more_cycles) == (MOST_LISTED, True)
    assert {cycle.kind for cycle in options.cycles} == {"Swap"}


def test_a_match_with_the_own_donor_is_no_exchange():
    pool = Pool([Patient("a")], [Donor("d", "a")], [("d", "a")])
    found = explain(pool, solve(pool), "a")
    assert (found.standing, found.givers, found.takers) == ("no-exchange", (), ())


@pytest.mark.parametrize(
    ("chance", "words"),
    [(0, "no draw"), (0.002, "fewer than 1 "), (1 / 3, "about 33 "), (0.999, "more than 99 ")],
)
def test_a_frequency_never_rounds_to_none_or_all(chance, words):
    assert words in sentences.frequency(chance)


def test_refuses_another_pool():
    with pytest.raises(InputError, match="another pool"):
        explain(random_pool(1), solve(random_pool(2)), "p0")


def test_the_command(cli, tmp_path):
    pool, saved = tmp_path / "pool.json", tmp_path / "lottery.json"
    write(CASES["fig1b-maximal"].pool, pool)
    found = json.loads(cli("explain", pool, "v1", "--json").out)
    assert (found["chance"], found["standing"], found["cost"]) == (0, "left-out", 3)
    assert "costs 3 planned transplants" in cli("explain", pool, "v1").out
    cli("solve", pool, "--slack", "auto", "--objective", "nash", "-o", saved)
    found = json.loads(cli("explain", pool, "v1", "--lottery", saved, "--json").out)
    assert (found["chance"], found["standing"]) == (pytest.approx(0.2, abs=1e-4), "contested")
    assert cli("explain", pool, "v1", "--lottery", saved, "--max-cycle", 2).status == 2
    assert "no pair 'v9'" in cli("explain", pool, "v9").err


def test_a_pair_has_the_same_rivals_everywhere_and_gains_when_they_leave(cli, tmp_path):
    pool = CASES["edmonds-gallai"].pool
    lottery = solve(pool, Rules(2, 0))
    explanation = explain(pool, lottery, "d1")
    rivals = set(explanation.competitors)
    rest = pool.subset(set(pool.pairs) - rivals, pool.altruists)
    chance_without = brute_force.leximin(brute_force.covers(rest, lottery.rules))["d1"]
    assert explanation.rivals.chance_without == pytest.approx(chance_without)
    assert chance_without > explanation.chance

    (table,) = of_kind(Table, sentences.rivals(pool, explanation))
    write(pool, tmp_path / "pool.json")
    printed = cli("explain", tmp_path / "pool.json", "d1", "--class", "swaps", "--json").out
    assert set(table.column("Pair")) == set(json.loads(printed)["competitors"]) == rivals
    assert set(explanation.to_frame().index) == {"d1", *rivals}
