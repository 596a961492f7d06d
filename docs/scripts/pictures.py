"""Retake the manual's pictures: python -m docs.scripts.pictures. Needs the test tools."""

import contextlib
import io
import json
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from kepcore.present import palette
from kepcore.present.network import Edge, Network, Node, network_figure
from tests.browser.driver import Server, launch, visit

DOCS = Path(__file__).resolve().parents[1]


def save(page, name):
    """What the window shows, in 256 colours to keep the repository small."""
    page.mouse.move(0, 0)
    page.wait_for_timeout(1000)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture = picture.quantize(method=Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    picture.save(DOCS / f"images/{name}.png", optimize=True)


def first_visit(app):
    app.open("lottery")
    save(app.page, "lottery")


def clinician(app):
    app.open("pool")
    app.upload(DOCS / "tutorials/clinic.csv")
    save(app.page, "clinic-upload")
    app.click("See each pair's chance")
    save(app.page, "clinic-lottery")
    app.go("Patient")
    save(app.page, "clinic-patient")


def presenter(app):
    for step, name in ((3, "tour-passed-over"), (4, "tour-lottery")):
        app.open(f"learn?tour={step}")
        save(app.page, name)
    app.open("draw")
    app.fill("Seed", "3 6 1 4 4 2 5 1 6 2")
    save(app.page, "draw")


def teacher(app):
    for lesson, name in (("3", "lesson"), ("sandbox", "sandbox")):
        app.open(f"learn?lesson={lesson}")
        save(app.page, name)


def seven_pairs():
    places = {"A": (0, 0), "B": (1, 0), "C": (2, 0), "E": (3, 0), "F": (4, 0)}
    places |= {"D": (1.5, -1), "G": (3.5, -1)}
    nodes = [Node(p, p, 100 * x, -100 * y, colour=palette.PRIMARY) for p, (x, y) in places.items()]
    edges = [Edge(*swap, arrow=False) for swap in ("AD", "BD", "CD", "ED", "EG", "FG")]
    figure = network_figure(Network(nodes, edges))
    figure.update_traces(textposition=["top center"] * 5 + ["bottom center"] * 2, selector=-1)
    return figure.update_layout(template="plotly_white", width=520, height=230, font_size=16)


def notebook_figure():
    cells = json.loads((DOCS / "tutorials/pool-to-figure.ipynb").read_bytes())["cells"]
    names = {}
    exec("\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "code"), names)
    return names["figure"]


def main():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        with contextlib.chdir(folder):
            figures = {"seven-pairs": seven_pairs(), "figure": notebook_figure()}
        with launch(playwright) as browser, Server(folder) as server:
            for name, figure in figures.items():
                size = {"width": figure.layout.width + 16, "height": figure.layout.height + 16}
                page = browser.new_page(viewport=size)
                page.set_content(figure.to_html(config={"staticPlot": True}))
                save(page, name)
            for walk in (first_visit, clinician, presenter, teacher):
                with visit(browser, server.url, width=1280, height=800) as app:
                    walk(app)


if __name__ == "__main__":
    main()
