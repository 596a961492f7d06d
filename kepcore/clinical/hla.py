"""
HLA antigens as people write them, and which of them conflict.

Names follow the WHO nomenclature (IPD-IMGT/HLA). Every doubt is settled towards no arc, because a
dropped antibody would create a false match.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from kepcore.model.assets import ASSETS

_NOTHING = {"", "-", "–", "NA", "N/A", "NAN", "NIL", "NONE", "NULL"}
# These mean "none" only as a whole cell: "Bw4 neg" must not be read as Bw4.
_NOTHING_FOUND = re.compile(
    r"no|neg(ative)?|(none|not) detected|none (found|known)|no antibodies", re.I
)
_STRENGTH = re.compile(r"\(\s*MFI[\s:=<>~]*[0-9][0-9,. ]*\)", re.I)
_SEROLOGY = re.compile(r"(A|BW?|CW?|DRW?|DQW?|DPW?)-?([0-9]{1,4})(?:\(([A-Z]*)([0-9]{1,4})\))?")
_ALLELE = re.compile(r"([A-Z]+[0-9]?)\*([0-9]{1,4})(?::([0-9]{1,4})(?::[0-9]{1,4})*[GPNLSCAQ]?)?")
_BARE_NUMBER = re.compile(r"\*?[0-9][0-9:]*[A-Za-z]?(\([0-9]+\))?")
_GENES = {
    "A": "A",
    "B": "B",
    "C": "Cw",
    "CW": "Cw",
    "DRB1": "DR",
    "DR": "DR",
    "DQB1": "DQ",
    "DQ": "DQ",
}
_SECOND_DR_GENES = {"DRB3": "DR52", "DRB4": "DR53", "DRB5": "DR51"}
# These genes have no serological names, so their first field stands for the antigen.
_LAST_FIRST_FIELD = {"DPB1": 9999, "DPA1": 4, "DQA1": 6}


def split_antigens(text: str, locus: str | None = None) -> tuple[str, ...]:
    """
    The entries of a cell, as written. Nothing is checked here, so that nothing is lost.

    Parameters
    ----------
    locus
        The locus or gene of a column that holds only one, where bare numbers are allowed.
    """
    if _NOTHING_FOUND.fullmatch(text.strip()):
        return ()
    text = re.sub(r"\s+(?=[(*])|(?<=[(*])\s+|\s+(?=\))", "", _STRENGTH.sub(" ", text))
    words = [e for e in re.split(r"[,;|\s]+", text) if e.upper() not in {*_NOTHING, "HLA"}]
    entries = [entry for word in words for entry in _either_side(word, locus)]
    if locus is None:
        return tuple(entries)
    return tuple(_at_locus(e, locus) if _BARE_NUMBER.fullmatch(e) else e for e in entries)


def _either_side(word: str, locus: str | None) -> list[str]:
    """``A2/A68`` is two antigens. Between alleles a slash marks a doubt, which is kept."""
    parts = word.split("/")
    whole = all(_SEROLOGY.fullmatch(p.upper()) or (locus and p.isdecimal()) for p in parts)
    return parts if whole else [word]


def _at_locus(number: str, locus: str) -> str:
    is_allele = locus[-1:].isdigit() or ":" in number or number.startswith("*")
    return f"{locus}*{number.removeprefix('*')}" if is_allele else locus + number


@lru_cache(maxsize=50_000)
def antigens_of(entry: str) -> tuple[str, ...]:
    """The antigens that an entry is or may be, such as ``B*15:01`` → ``B62``; none if unknown."""
    text = re.sub(r"^HLA[-–_]?", "", "".join(entry.upper().split())).removesuffix(".")
    if text in _SECOND_DR_GENES:
        return (_SECOND_DR_GENES[text],)
    if written := _ALLELE.fullmatch(text):
        return _of_allele(written[1], written[2], written[3])
    if written := _SEROLOGY.fullmatch(text):
        name = _of_serology(written[1], written[2])
        if name and written[4]:  # as in B44(12), where the brackets must hold the broad antigen
            broad = _of_serology(written[3] or written[1], written[4])
            return (name,) if broad in _ancestors(name) else ()
        return (name,) if name else ()
    return ()


def _of_serology(prefix: str, digits: str) -> str | None:
    number = int(digits)
    if prefix == "BW" and number in (4, 6):
        return f"Bw{number}"
    prefix = prefix.removesuffix("W")
    if prefix == "DP":  # DP401 may be DPB1*401 or DPB1*04:01
        return f"DPB1*{number:02}" if 0 < number < 100 and len(digits) < 4 else None
    name = f"{_GENES[prefix]}{number}"
    return name if name in _loci() else None


def _of_allele(gene: str, first: str, second: str | None) -> tuple[str, ...]:
    if second is None and len(first) == 4:  # the old spelling without colons is ambiguous
        return ()
    if gene in _SECOND_DR_GENES:
        return (_SECOND_DR_GENES[gene],)
    gene = {"DP": "DPB1", "CW": "C", "DR": "DRB1", "DQ": "DQB1"}.get(gene, gene)
    group = f"{gene}*{int(first):02}"
    if gene in _LAST_FIRST_FIELD:
        return (group,) if 0 < int(first) <= _LAST_FIRST_FIELD[gene] else ()
    allele = f"{group}:{int(second):02}" if second else group
    if allele in _table()["allele_antigen"]:
        return (_table()["allele_antigen"][allele],)
    name = f"{_GENES.get(gene)}{int(first)}"
    names = tuple(_table()["allele_group_may_be"].get(group, [name] if name in _loci() else []))
    return (*names, "Bw6") if allele in _table()["bw6_allele_exceptions"] else names


def locus_of(antigen: str) -> str:
    """``A``, ``B``, ``Cw``, ``DR``, ``DQ``, ``Bw``, ``DR345``, ``DPB1``, ``DPA1`` or ``DQA1``."""
    return _loci().get(antigen) or antigen.partition("*")[0]


@cache
def conflicting(antigen: str) -> frozenset[str]:
    """An antigen, the broad ones above it and the splits below it; not its sibling splits."""
    below = (split for split in _parents() if antigen in _ancestors(split))
    return frozenset((antigen, *_ancestors(antigen), *below))


@dataclass(frozen=True)
class Typing:
    """A person's own antigens, with the markers that they imply."""

    antigens: frozenset[str]
    loci: frozenset[str]
    unrecognised: tuple[str, ...]


def unrecognised(entries: Iterable[str]) -> tuple[str, ...]:
    """The entries that name no known antigen."""
    return tuple(entry for entry in entries if not antigens_of(entry))


def read_typing(entries: tuple[str, ...]) -> Typing:
    """A tissue type from its entries."""
    stated = {antigen for entry in entries for antigen in antigens_of(entry)}
    carried = stated.union(*map(_markers, stated))
    if stated.intersection(_table()["bw_either"]) and not stated & {"Bw4", "Bw6"}:
        carried |= {"Bw4", "Bw6"}
    loci = set(map(locus_of, stated))
    loci.discard("DR345")  # one of the three says nothing of the other two
    loci.update(implied for locus, implied in (("B", "Bw"), ("DR", "DR345")) if locus in loci)
    return Typing(frozenset(carried), frozenset(loci), unrecognised(entries))


@cache
def _markers(antigen: str) -> tuple[str, ...]:
    table = _table()
    lists = {"Bw4": table["bw4"] + table["bw4_a_locus"], "Bw6": table["bw6"], **table["dr345"]}
    return tuple(marker for marker, names in lists.items() if antigen in names and marker != "none")


def _ancestors(antigen: str) -> tuple[str, ...]:
    parent = _parents().get(antigen)
    return (parent, *_ancestors(parent)) if parent else ()


@cache
def _parents() -> dict[str, str]:
    families = [*_table()["splits"].items(), *_table()["associated"].items()]
    return {split: broad for broad, splits in families for split in splits}


@cache
def _loci() -> dict[str, str]:
    return {name: locus for locus, names in _table()["antigens"].items() for name in names}


@cache
def _table() -> Any:
    return json.loads((ASSETS / "tables" / "hla.json").read_bytes())
