"""The WHO nomenclature: which antigens an allele is, and which antigens conflict."""

import json
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any, NamedTuple

from kepcore.model.assets import ASSETS

BW = frozenset({"Bw4", "Bw6"})
SECOND_DR_GENES = {"DRB3": "DR52", "DRB4": "DR53", "DRB5": "DR51"}
# These genes have no serological names, so their first field stands for the antigen.
_LAST_FIRST_FIELD = {"DPB1": 9999, "DPA1": 4, "DQA1": 6}


class Specificity(NamedTuple):
    """
    An antigen, an allele or a set of alleles, as far as a crossmatch tells them apart.

    Parameters
    ----------
    antigens
        Every antigen that it is or may be, the likeliest first.
    markers, possible_markers
        Which of Bw4, Bw6, DR51, DR52 and DR53 come with it, and which may.
    allele
        Its two-field name, if it is one allele.
    p_group
        The two-field name of its P group, if it lies within one.
    rare_markers
        For a first field alone: the Bw markers that only some unusual allele of it carries.
    is_code
        Whether it was written as an NMDP code, which may also name alleles of other first fields.
    """

    antigens: tuple[str, ...]
    markers: frozenset[str] = frozenset()
    possible_markers: frozenset[str] = frozenset()
    allele: str | None = None
    p_group: str | None = None
    rare_markers: frozenset[str] = frozenset()
    is_code: bool = False

    @property
    def locus(self) -> str:
        return locus_of(self.antigens[0])


def locus_of(antigen: str) -> str:
    """``A``, ``B``, ``Cw``, ``DR``, ``DQ``, ``Bw``, ``DR345``, ``DPB1``, ``DPA1`` or ``DQA1``."""
    return _loci().get(antigen) or antigen.partition("*")[0]


def is_antigen(name: str) -> bool:
    return name in _loci()


@cache
def conflicting(antigen: str) -> frozenset[str]:
    """An antigen, the broad ones above it and the splits below it; not its sibling splits."""
    below = (split for split in _parents() if antigen in _ancestors(split))
    return frozenset((antigen, *_ancestors(antigen), *below))


def conflict(one: Specificity, other: Specificity) -> bool:
    """Whether an antibody to one antigen may react with the other."""
    return any(not conflicting(antigen).isdisjoint(other.antigens) for antigen in one.antigens)


def antigen(name: str) -> Specificity | None:
    """A serological antigen such as ``B44``, or ``None`` if there is none of that name."""
    if not is_antigen(name):
        return None
    return Specificity(
        (_main_antigen(name), *_antigens()["may_be"].get(name, ())),
        _markers("carries", [name]),
        _markers("may_carry", [name]),
    )


@lru_cache(maxsize=50_000)
def allele(gene: str, first: int, second: int | None = None) -> Specificity | None:
    """
    An allele, or with no second field the usual antigens of a first field.

    An allele newer than the table takes those of its first field. ``None`` if that is unknown too.
    """
    group = f"{gene}*{first:02}"
    name = None if second is None else f"{group}:{second:02}"
    p_group = name and _p_groups().get(name, name)
    if first == 0 or second == 0:
        return None
    if gene in SECOND_DR_GENES:
        return Specificity((SECOND_DR_GENES[gene],), allele=name, p_group=p_group)
    if gene in _LAST_FIRST_FIELD:
        if gene == "DPB1":  # its first field is a serial number: *105:01 is in P group 04:02P
            group = (p_group or _p_groups().get(f"{group}:01", group)).partition(":")[0]
        known = first <= _LAST_FIRST_FIELD[gene]
        return Specificity((group,), allele=name, p_group=p_group) if known else None
    if group not in _alleles()["usual"]:
        return None
    names = _unusual().get(group, {}).get(second, _alleles()["usual"][group].split())
    antigens = [_main_antigen(each) for each in names if each not in BW]
    bw = BW.intersection(names)
    possible = bw if bw == BW else frozenset[str]()
    rare = frozenset[str]()
    if name is None:
        antigens += _antigens()["may_be"].get(group, ())
        rare = _bw_of_unusual_alleles(group) - bw
    markers = (bw - possible) | (_markers("carries", antigens) - BW)
    return Specificity(tuple(dict.fromkeys(antigens)), markers, possible, name, p_group, rare)


def whole_p_group(gene: str, first: int, second: int) -> Specificity | None:
    """All that a P group may be. A G group lies within one, and is read the same way."""
    named = allele(gene, first, second)
    if named is None:
        return None
    others = _alleles()["p_groups"].get(named.p_group, "").split()
    members = (allele(gene, *map(int, fields.split(":"))) for fields in others)
    merged = _any_of(named, members)
    # Most members were never typed by serology and bear only the broad name. They share the named
    # allele's protein, so they are of its split.
    broad = {name for split in named.antigens for name in _ancestors(split)} - {*named.antigens}
    antigens = tuple(name for name in merged.antigens if name not in broad)
    return merged._replace(antigens=antigens, p_group=named.p_group)


def whole_first_field(gene: str, first: int) -> Specificity | None:
    """All that any allele of a first field may be, as for ``A*02:XX``."""
    usual = allele(gene, first)
    unusual = _unusual().get(f"{gene}*{first:02}", {})
    return usual and _any_of(usual, (allele(gene, first, second) for second in unusual))


def _bw_of_unusual_alleles(group: str) -> frozenset[str]:
    return BW.intersection(name for names in _unusual().get(group, {}).values() for name in names)


def _any_of(likeliest: Specificity, others: Iterable[Specificity | None]) -> Specificity:
    every = [likeliest, *filter(None, others)]
    return Specificity(
        tuple(dict.fromkeys(name for each in every for name in each.antigens)),
        likeliest.markers,
        frozenset(name for each in every for name in each.markers | each.possible_markers),
    )


def _main_antigen(name: str) -> str:
    """An associated antigen is no split: B3901 and B3902 are both B39."""
    families = _antigens()["associated"].items()
    return next((main for main, associated in families if name in associated), name)


def _markers(relation: str, names: list[str]) -> frozenset[str]:
    lists = _antigens()[relation].items()
    return frozenset(marker for marker, carriers in lists if not set(names).isdisjoint(carriers))


def _ancestors(name: str) -> tuple[str, ...]:
    parent = _parents().get(name)
    return (parent, *_ancestors(parent)) if parent else ()


@cache
def _parents() -> dict[str, str]:
    families = [*_antigens()["splits"].items(), *_antigens()["associated"].items()]
    return {split: broad for broad, splits in families for split in splits}


@cache
def _loci() -> dict[str, str]:
    return {name: locus for locus, names in _antigens()["antigens"].items() for name in names}


@cache
def _unusual() -> dict[str, dict[int | None, list[str]]]:
    """By first field and second, the antigens and Bw marker where they are not the usual ones."""
    found: dict[str, dict[int | None, list[str]]] = {}
    for key, seconds in _alleles()["unusual"].items():
        group, *names = key.split()
        found.setdefault(group, {}).update(dict.fromkeys(map(int, seconds.split()), names))
    return found


@cache
def _p_groups() -> dict[str, str]:
    return {
        f"{name.partition('*')[0]}*{fields}": name
        for name, members in _alleles()["p_groups"].items()
        for fields in members.split()
    }


@cache
def _antigens() -> Any:
    return json.loads((ASSETS / "tables" / "hla.json").read_bytes())


@cache
def _alleles() -> Any:
    return json.loads((ASSETS / "tables" / "hla-alleles.json").read_bytes())
