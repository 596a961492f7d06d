"""The tour, every lesson and the sandbox in a browser."""

import pytest
from playwright.sync_api import expect


def main(app):
    return app.page.get_by_test_id("stMain")


def pick(app, group, option):
    """Press one of a row of pills or segments."""
    buttons = main(app).get_by_test_id("stButtonGroup").filter(has_text=group).locator("button")
    buttons.filter(has=app.page.get_by_text(option, exact=True)).first.click()
    app.settle()


def slide(app, label, *keys):
    for key in keys:
        main(app).get_by_role("slider", name=label).press(key)
        app.settle()


def test_the_tour_from_the_first_screen(app):
    app.open()
    app.click("five-minute tour")
    app.see("60 patients need a kidney.")
    claims = (
        "At most 31 of the 60 can be selected.",
        "These 22 are always passed over.",
        "A fair lottery gives each of them at least 15%.",
        "It costs no transplant.",
        "Now hold the draw.",
    )
    for claim in claims:
        app.page.keyboard.press("PageDown")
        app.see(claim)
        app.settle()
        if "passed over" in claim:
            expect(app.page.locator(".wall b").get_by_text("0%", exact=True)).to_have_count(22)
    app.click("Roll for me")
    app.see("It has 31 planned transplants")
    app.click("Next")
    app.see("a chance for 22 more patients")
    app.click("Start the lessons")
    app.see("Pick exchanges for your plan")


def by_hand(app):
    for exchange in ("C → D → E → C", "A → B → C → A"):
        pick(app, "Pick exchanges", exchange)
    app.see("C → D → E → C left your plan")
    for exchange in ("E → F → E", "Alt → H → G"):
        pick(app, "Pick exchanges", exchange)


def other_claims(app):
    app.choose("Claim to test", "The sampler of Algorithm 1")


# For each lesson: the right prediction, something to change, and what then shows.
LESSONS = (
    ("7", by_hand, "That matches the solver"),
    ("Who is selected", lambda app: app.click("Shuffle ten times"), "Picked, in 11 files"),
    ("100%", lambda app: slide(app, "plan 1", "ArrowLeft"), "The lowest chance is 5%, for H"),
    ("0%", lambda app: pick(app, "Objective", "Least Gini"), "0.143"),
    ("5/6", lambda app: pick(app, "Step", "Find block 2"), "can have 1/4, with room to spare"),
    ("1 time in 4", lambda app: slide(app, "wheel", "End"), "leaves out pair 1"),
    ("0%", lambda app: slide(app, "Points for", "ArrowRight"), "2 pairs are certain"),
    ("8", lambda app: slide(app, "slack", "End"), "50%"),
    ("x2 y1 z1", lambda app: pick(app, "The puzzle's", "x2 y1 z1"), "reaches 12 of 12 pairs"),
    (
        "Whoever it leaves out",
        lambda app: slide(app, "round", "End"),
        "above 75%. That is the proof",
    ),
    ("7 pairs", other_claims, "83.3%"),
)


@pytest.mark.thorough
def test_every_lesson_and_the_sandbox(app):
    app.open("learn")
    app.click("Pairs, cycles and chains")
    for number, (right, change, result) in enumerate(LESSONS, 1):
        assert app.page.url.endswith(f"/learn?lesson={number}")
        expect(main(app).get_by_test_id("stAlert")).to_have_count(0)
        expect(main(app).get_by_text(result)).to_have_count(0)
        pick(app, "Your prediction", right)
        app.see("Yes.")
        app.see("The point.")
        change(app)
        app.see(result)
        app.click("Next")

    app.see("3 more each have a chance of 66.7%")
    pick(app, "The donor of", "E")
    pick(app, "can give to", "C")
    app.see("A from 66.7% to 100%")
    app.click("Add an altruist")
    app.click("Open this pool")
    app.see("5 pairs · 1 altruist")
    app.see("5 pairs are certain to be selected")
    app.go("Learn")
    app.see("Remove Alt1")


@pytest.mark.thorough
def test_a_lesson_has_its_own_link(app):
    app.open("learn?lesson=7")
    pick(app, "Your prediction", "50%")
    app.see("Not quite. It falls to 0%")
    app.click("Back")
    app.see("6. From chances to plans")
    app.page.go_back()
    app.see("Not quite. It falls to 0%")
    app.open("learn?lesson=12")
    app.see("That link names no lesson")
