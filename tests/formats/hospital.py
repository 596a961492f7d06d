"""A made-up hospital's people, and a plain crossmatch that shares no code with kepcore's."""

import random

# Each allele with its one antigen. None of these antigens is a broad or a split of another.
ALLELES = {
    "A*01:01": "A1", "A*02:01": "A2", "A*03:01": "A3", "A*11:01": "A11", "A*24:02": "A24",
    "A*26:01": "A26", "B*07:02": "B7", "B*08:01": "B8", "B*15:01": "B62", "B*35:01": "B35",
    "B*40:01": "B60", "B*44:02": "B44", "DRB1*01:01": "DR1", "DRB1*03:01": "DR17",
    "DRB1*04:01": "DR4", "DRB1*07:01": "DR7", "DRB1*15:01": "DR15",
}  # fmt: skip
LOCI = ("A*", "B*", "DRB1*")
GIVES = {"O": "O A B AB", "A": "A AB", "B": "B AB", "AB": "AB"}


def people(size, seed):
    """Patients, each with their MFI against every allele and one or two donors."""
    rng = random.Random(seed)

    def donor(name):
        typing = [rng.choice([a for a in ALLELES if a.startswith(at)]) for at in LOCI for _ in "12"]
        blood, age = rng.choice(["O", "O", "A", "A", "B", "AB"]), rng.randint(25, 70)
        return {"id": name, "blood": blood, "age": age, "hla": typing}

    return [
        {
            "id": f"P{number}",
            "blood": rng.choice(["O", "A", "A", "B", "AB"]),
            "mfi": {
                a: rng.randint(600, 9000) if rng.random() < 0.12 else rng.randint(0, 300)
                for a in ALLELES
            },
            "oldest": rng.choice([None, None, None, 55]),
            "refused": [f"D{rng.randint(1, size)}"] * (rng.random() < 0.2),
            "active": number % 7 != 3,
            "donors": [donor(f"D{number}"), *[donor(f"D{number}b")] * (number % 4 == 0)],
        }
        for number in range(1, size + 1)
    ]


def antibodies(patient, cut_off=2000):
    return [ALLELES[allele] for allele, mfi in patient["mfi"].items() if mfi >= cut_off]


def plain_crossmatch(patients, cut_off=2000):
    """The arcs between pairs, written as ``P1>P2``."""
    present = [patient for patient in patients if patient["active"]]
    return {
        f"{giver['id']}>{patient['id']}"
        for giver in present
        for donor in giver["donors"]
        for patient in present
        if patient is not giver
        and patient["blood"] in GIVES[donor["blood"]].split()
        and donor["age"] <= (patient["oldest"] or 200)
        and donor["id"] not in patient["refused"]
        and not {ALLELES[allele] for allele in donor["hla"]} & set(antibodies(patient, cut_off))
    }


def tidy_rows(patients):
    """A row for each donor, under its headings."""
    rows = [
        {
            "Pair": patient["id"],
            "Donor": donor["id"],
            "Patient blood group": patient["blood"],
            "Donor blood group": donor["blood"],
            "Unacceptable antigens": " ".join(antibodies(patient)),
            "Donor HLA": " ".join(donor["hla"][:4]),
            "Donor DRB1": " ".join(allele[5:] for allele in donor["hla"][4:]),
            "Donor age": donor["age"],
            "Max donor age": patient["oldest"] or "",
            "Refused donors": " ".join(patient["refused"]),
            "Patient status": "Active" if patient["active"] else "Suspended",
        }
        for patient in patients
        for donor in patient["donors"]
    ]
    return [list(rows[0]), *([str(cell) for cell in row.values()] for row in rows)]


def untidy_rows(patients):
    """The pairs as a coordinator keeps them: titles, group headings, and details given once."""
    rows = [
        ["Living donor exchange: spring run"],
        [],
        ["Recipient details", *[None] * 8, "Donor details"],
        [
            "ID",
            "Forename",
            "NHS #",
            "Blood grp",
            "Status",
            "CMV",
            "Max donor age",
            "Refused donors",
            "Comments",
            "ID",
            "ABO",
            "Age",
            "A",
            "A",
            "B",
            "B",
            "DRB1",
            "DRB1",
        ],
    ]
    for number, patient in enumerate(patients):
        own = [
            f"Name{number}",
            f"943 476 {5000 + number}",
            patient["blood"].replace("O", "0") + "+",
        ]
        own += ["active" if patient["active"] else "On hold", ("pos", "neg")[number % 2]]
        own += [
            patient["oldest"],
            ", ".join(patient["refused"]),
            "prefers mornings" * (number == 5),
        ]
        for donor in patient["donors"]:
            typing = [allele.partition("*")[2] for allele in donor["hla"]]
            rows.append(
                [
                    f" {patient['id']}",
                    *own,
                    donor["id"],
                    donor["blood"].lower(),
                    donor["age"],
                    *typing,
                ]
            )
            own = [None] * len(own)
    return [*rows, [], ["Printed on Monday"]]


def export(patients):
    """The laboratory's CSV, with a row for each bead."""
    rows = (f"{p['id']},{a},{mfi}\n" for p in patients for a, mfi in p["mfi"].items())
    return "Patient ID,Specificity,Normalised MFI\n" + "".join(rows)
