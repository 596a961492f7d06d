"""
Build assets/tables/hla-alleles.json from a release of the IPD-IMGT/HLA Database.

Usage: python scripts/build_hla_table.py FOLDER

FOLDER holds the release's rel_dna_ser.txt and hla_nom_p.txt, and bw-by-allele.csv, whose columns
``allele`` and ``marker`` say what residues 77 to 83 make of each A and B allele: Bw4 (I or T at 80,
with L82 and R83), Bw6 (a B allele with N80, R82 and G83), ``unclear``, or nothing.

The table keeps only what a crossmatch needs, at two fields: each first field's usual antigens, the
alleles that differ from them, and the members of each P group.
"""

import csv
import json
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

TABLES = Path(__file__).resolve().parents[1] / "assets" / "tables"
ANTIGENS = json.loads((TABLES / "hla.json").read_bytes())
LOCI = {"A": "A", "B": "B", "C": "Cw", "DRB1": "DR", "DQB1": "DQ"}
GENES = (*LOCI, "DRB3", "DRB4", "DRB5", "DQA1", "DPA1", "DPB1")
CITATION = (
    "Barker, Maccari, Georgiou, Cooper, Flicek, Robinson and Marsh, The IPD-IMGT/HLA Database, "
    "Nucleic Acids Research 51 (2023), D948-D955. https://www.ebi.ac.uk/ipd/imgt/hla/"
)


def rows(path: Path) -> Iterator[tuple[str, list[str]]]:
    for line in path.read_text(encoding="utf-8").splitlines():
        gene, *fields = line.split(";")
        if gene.removesuffix("*") in GENES:
            yield gene.removesuffix("*"), fields


def two_fields(allele: str) -> str:
    return ":".join(re.findall("[0-9]+", allele)[:2])


def assigned_antigens(folder: Path) -> dict[str, dict[str, set[str]]]:
    """By first field and second, the antigens of all four columns. Null alleles have none."""
    found: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for gene, (allele, *columns) in rows(folder / "rel_dna_ser.txt"):
        if gene in LOCI:
            first, second = two_fields(allele).split(":")
            numbers = {number for column in columns for number in column.split("/")} - {"", "0"}
            names = {LOCI[gene] + (str(int(first)) if n == "?" else n) for n in numbers}
            found[f"{gene}*{first}"][second] |= names
    return found


def describe(group: str, antigens: set[str], marker: str | None = None) -> str:
    """Antigens, the first field's own first, then Bw4 or Bw6: as sequenced, or else as implied."""
    if marker is None:
        lists = ANTIGENS["carries"], ANTIGENS["may_carry"]
        markers = [bw for bw in ("Bw4", "Bw6") if any(antigens & set(t[bw]) for t in lists)]
    else:
        markers = ["Bw4", "Bw6"] if marker == "unclear" else marker.split()
    gene, first = group.split("*")
    own = LOCI[gene] + str(int(first))
    return " ".join([*sorted(antigens, key=lambda name: (name != own, name)), *markers])


def build(folder: Path) -> dict[str, object]:
    with (folder / "bw-by-allele.csv").open(encoding="utf-8") as file:
        markers = {row["allele"]: row["marker"] for row in csv.DictReader(file)}
    usual, unusual = {}, defaultdict(list)
    for group, alleles in assigned_antigens(folder).items():
        commonest = Counter(frozenset(names) for names in alleles.values() if names).most_common(1)
        default = set(commonest[0][0])
        usual[group] = describe(group, default)
        for second, names in alleles.items():
            described = describe(group, names or default, markers.get(f"{group}:{second}"))
            if described != usual[group]:
                unusual[f"{group} {described}"].append(second)
    proteins = {}
    for gene, (alleles_in_group, name) in rows(folder / "hla_nom_p.txt"):
        members = dict.fromkeys(map(two_fields, alleles_in_group.split("/")))
        if name and (others := [member for member in members if member != two_fields(name)]):
            proteins[f"{gene}*{two_fields(name)}"] = " ".join(others)
    header = (folder / "rel_dna_ser.txt").read_text(encoding="utf-8")
    return {
        "release": re.findall("# version: (.+)", header)[0].strip(),
        "citation": CITATION,
        "usual": usual,
        "unusual": {key: " ".join(seconds) for key, seconds in unusual.items()},
        "p_groups": proteins,
    }


if __name__ == "__main__":
    table = json.dumps(build(Path(sys.argv[1])), indent=1)
    (TABLES / "hla-alleles.json").write_text(table + "\n", encoding="utf-8", newline="\n")
