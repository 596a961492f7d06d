"""
After each of many random moves, the page shows what the library gives.

KEPCORE_TEST_MOVES sets their number, and KEPCORE_TEST_SEED which they are.
"""

import json
import os
import random
from dataclasses import replace

import pytest

import kepcore
from kepcore import find_competition
from kepcore.clinical import editing
from kepcore.clinical.summary import describe
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.generate import generate_pool
from kepcore.matching.structure import SWAPS, find_structure
from kepcore.model.words import percent
from kepcore.present import rivals
from kepcore.present.chances import chances_sentence
from kepcore.programme.tickets import issue_tickets

MOVES = int(os.environ.get("KEPCORE_TEST_MOVES", 15))
CHAINS = {None: "No limit", 0: "No chains", 2: "2", 3: "3"}
PAGES = ("Pool", "Structure", "Lottery", "Lottery", "Patient", "Draw", "Draw", "Compare")


class Visitor:
    """Makes moves in the browser, and holds the state that they should lead to."""

    def __init__(self, app, pool, rng):
        self.app, self.rng, self.page = app, rng, "Pool"
        self.pools, self.rules, self.objective = [pool], kepcore.Rules(), "leximin"
        self.published = self.drawn = None

    def lottery(self):
        return kepcore.solve(self.pools[-1], self.rules, self.objective)

    def settle(self):
        """Wait for the page. A comparison is long, and is cancelled if it is caught running."""
        if self.page == "Compare":
            self.app.page.wait_for_timeout(self.rng.choice([500, 1500]))
            self.app.button("Cancel").evaluate_all("found => found.forEach(b => b.click())")
        self.app.settle()

    def choose(self, label, option):
        if self.app.shown(label) != option:
            self.app.choose(label, option, settle=False)
            self.settle()

    def go(self, page=None):
        self.page = page or self.rng.choice(PAGES)
        self.app.go(self.page, settle=False)
        self.settle()

    def cycle(self):
        self.rules = replace(self.rules, max_cycle=self.rng.choice([2, 3, 4]))
        self.choose("Longest cycle", f"{self.rules.max_cycle} pairs")

    def chain(self):
        self.rules = replace(self.rules, max_chain=self.rng.choice(list(CHAINS)))
        self.choose("Longest chain", CHAINS[self.rules.max_chain])

    def aim(self):
        self.objective = self.rng.choice(list(OBJECTIVES))
        self.choose("Objective", OBJECTIVES[self.objective].title)

    def reload(self):
        self.app.page.reload()
        self.settle()

    def edit(self):
        if len(self.pools) > 4:
            return self.undo()
        pair = self.rng.choice(self.pools[-1].pairs)
        self.go("Pool")
        self.app.tab("Edit")
        self.app.choose("Pair", pair)
        self.app.click("Remove the pair")
        return self.pools.append(editing.remove_pair(self.pools[-1], pair))

    def undo(self):
        if len(self.pools) > 1:
            self.go("Pool")
            self.app.click("Undo")
            self.pools.pop()

    def draw(self):
        self.go("Draw")
        if self.drawn:
            self.app.click("Discard")
            self.app.click("Yes, discard it")
            self.published = self.drawn = None
        elif self.published:
            self.drawn = self.published.draw(str(self.rng.random()))
            self.app.fill("Seed", self.drawn.seed)
        elif self.lottery().coverable:
            self.app.click("Publish these tickets")
            self.published = issue_tickets(self.lottery())

    def check(self):
        app, pool = self.app, self.pools[-1]
        assert app.shown("Longest cycle") == f"{self.rules.max_cycle} pairs"
        assert app.shown("Longest chain") == CHAINS[self.rules.max_chain]
        assert app.shown("Objective") == OBJECTIVES[self.objective].title
        app.see(f"{len(pool.pairs)} pairs · ")
        lottery = self.lottery()
        if self.page == "Pool":
            app.see(describe(pool)[0])
        elif self.page == "Structure" and self.rules == SWAPS:
            app.see(find_structure(pool).summary())
        elif self.page == "Structure":
            app.see(rivals.headline(find_competition(pool, lottery)))
        elif self.page == "Lottery":
            app.see(chances_sentence(lottery))
            app.see(self.rules.describe())
            saved = json.loads(app.download("Download the lottery").read_bytes())
            assert saved["probabilities"] == pytest.approx(dict(lottery.probabilities), abs=1e-9)
        elif self.page == "Patient":
            pair, chance = app.shown("Pair").split(" · ")
            assert chance == percent(lottery.probabilities[pair])
            app.see(f"Pair {pair}")
        elif self.page == "Draw" and (self.published or lottery.coverable):
            tickets = self.published or issue_tickets(lottery)
            app.see(self.drawn.sentence() if self.drawn else tickets.fingerprint)
        elif self.page == "Compare" and app.button("Download the comparison").count():
            saved = json.loads(app.download("Download the comparison").read_bytes())
            if lottery.unique and saved["algorithms"].keys() > {self.objective}:
                found = saved["algorithms"][self.objective]["probabilities"]
                assert found == pytest.approx(dict(lottery.probabilities), abs=1e-4)


@pytest.mark.thorough
def test_the_page_always_shows_what_the_library_gives(app, tmp_path):
    rng = random.Random(int(os.environ.get("KEPCORE_TEST_SEED", 0)))
    kepcore.write(generate_pool("saidman", 16, 1, seed=1), tmp_path / "pool.json")
    app.open("pool")
    app.upload(tmp_path / "pool.json")
    visitor = Visitor(app, kepcore.read(tmp_path / "pool.json"), rng)
    moves = ["go"] * 4 + ["cycle", "chain", "aim", "reload", "edit", "undo", "draw"]
    for number in range(MOVES):
        print(number, move := rng.choice(moves), "on", visitor.page)
        getattr(visitor, move)()
        visitor.check()
