"""A made-up centre's workbook as it grows over a year, and its two policies."""

import datetime
import random

import openpyxl

DATES = ("2027-01-14", "2027-04-15", "2027-07-15", "2027-10-14")
SEEDS = ("3 6 1 4", "2 2 5 1", "6 6 1 3", "4 1 5 2")
REPAIR_SEED = "5 3 3 1"
HEADINGS = [
    *("Pair", "Donor", "Altruist", "Patient blood group", "Donor blood group", "cPRA (%)"),
    *("Unacceptable antigens", "Donor HLA", "Hospital", "Date listed"),
]
LOCI = (["A1", "A2", "A3", "A11", "A24"], ["B7", "B8", "B35", "B44"], ["DR1", "DR4", "DR7", "DR15"])
POLICY = """\
format = 1
name = "North"
carry_over = 1
priorities = { "cpra>=60" = 2 }
floors = { "cpra>=25" = 1 }

[rules]
max_cycle = 3
max_chain = 2
"""
LATER_POLICY = """\
format = 1
name = "North, with points"
carry_over = 1

[rules]
max_cycle = 3
max_chain = 2
criteria = ["transplants", "weight"]
weight_tolerance = 20

[[points]]
points = 100

[[points]]
per = "patient.waiting_days"
points = 0.1
"""
CHANGED_PAIR = "KX-004"  # has a new antibody from the second quarter on


def rows(quarter, first=16, more=5):
    """Everyone who has ever been listed, up to a quarter that counts from 0."""
    rng = random.Random(7)
    listed = []
    for number in range(1, first + more * quarter + 1):
        typing = [antigen for locus in LOCI for antigen in rng.sample(locus, 2)]
        antibodies = [rng.choice(typing), *rng.sample(LOCI[0] + LOCI[1], rng.randrange(3))]
        pair = f"KX-{number:03}"
        if pair == CHANGED_PAIR and quarter:
            antibodies.append("B57")
        day = datetime.date(2026, 12, 1) - datetime.timedelta(rng.randrange(900))
        groups = rng.choice("OOOAAB"), rng.choice("OAAAB")
        details = 25 * min(len(antibodies), 3), " ".join(sorted(set(antibodies))), " ".join(typing)
        hospital = rng.choice(["North", "South"])
        listed.append([pair, f"LD-{number:03}", "no", *groups, *details, hospital, day])
    altruist = [None, "ND-001", "yes", None, "O", None, None, "A1 A3 B7 B8 DR1 DR7", "North", None]
    return [*listed, altruist]


def workbook(folder, quarter):
    book = openpyxl.Workbook()
    for row in (HEADINGS, *rows(quarter)):
        book.active.append(row)
    book.save(path := folder / "centre.xlsx")
    return path


def a_year(run, folder):
    """
    Four runs by the command line, with a failure, a repair, a withdrawal and a change of policy.

    ``run`` takes a command's words and returns its JSON. Returns each run's, and what went wrong.
    """
    record = folder / "north.db"
    (folder / "north.toml").write_text(POLICY, "utf-8")
    (folder / "later.toml").write_text(LATER_POLICY, "utf-8")
    run("new", record, "--policy", folder / "north.toml")
    started = []
    failed = withdrawn = None
    for quarter, (date, seed) in enumerate(zip(DATES, SEEDS, strict=True)):
        change = ["--policy", folder / "later.toml"] if quarter == 2 else []
        started.append(run("run", record, workbook(folder, quarter), "--date", date, *change))
        if any(started[-1]["probabilities"].values()):
            donors = run("draw", record, "--seed", seed)["packing"]["donors"]
        if quarter == 0:
            failed = donors[min(donors)], min(donors)
            run("repair", record, "--failed", ":".join(failed))
            run("draw", record, "--seed", REPAIR_SEED)
        if quarter == 1:
            withdrawn = max(donors)
        run("close", record, *(["--withdrawn", withdrawn] if quarter == 1 else []))
    return started, failed, withdrawn
