"""Build the library's reference from its docstrings: python -m docs.scripts.library_reference"""

import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path

import kepcore
from kepcore import paper
from kepcore.model.display import Displayed

PAGE = Path(__file__).resolve().parents[1] / "reference/library.md"
OPENING = """\
<!-- Built from the docstrings by docs/scripts/library_reference.py. Edit those, not this page. -->
# The library

These names keep working in every later release. The subpackages are internal and may change.
[kepcore in Python](../tutorials/python.md) shows how the names fit together. A wrong argument
raises `InputError`. `help()` says when, and adds the types, more on results, and examples.
Everywhere, `lottery` and `comparison` are results for `pool`, `time_limit` is in seconds, and
`progress` is a function that is called often with a `Progress`.
"""
# A public name that is not listed here goes under the last heading.
SECTIONS = {
    "Pools": "Pool Patient Donor Arc read write from_networkx to_networkx generate_pool example",
    "Lotteries": "solve Rules Floor Lottery Packing Oracle Progress read_lottery write_lottery",
    "Policies": "Policy Points Forbid read_policy write_policy compare_policies",
    "Comparing": "compare Comparison Outcome verdict Verdict scorecard equity Equity "
    "group_pairs select_pairs price_of_fairness PriceOfFairness cost_of_favours "
    "find_competition Competition find_structure Structure",
    "Decisions": "explain Explanation what_if WhatIf AddDonor RemovePair SetTransplant "
    "issue_tickets read_tickets Tickets Draw verify Verification report",
    "A programme": "Programme verify_programme programme_report repair verify_repair advance "
    "carry_over",
    "Things to take away": "brief explorer exercises",
    "Pools over time": "simulate Simulation Realism SimulationResult",
    "A committee's questions": "tolerance_curve ToleranceCurve replay Replay hospital_shares "
    "HospitalShares recruitment Recruitment",
    "The paper's constructions": " ".join(f"paper.{name}" for name in paper.__all__),
    "Errors and the rest": "KepcoreError InputError SolverError",
}

# Users build these, so each has its signature. The other classes are results.
BUILT = {"Patient", "Donor", "Arc", "Floor", "Oracle", "Simulation", "Realism"}
BUILT |= {"Pool", "Rules", "Packing", "AddDonor", "RemovePair", "SetTransplant"}

COMMON = {"pool", "lottery", "comparison", "progress", "time_limit"}  # the opening explains these


def page():
    sections = {heading: names.split() for heading, names in SECTIONS.items()}
    listed = {"paper"}.union(*sections.values())
    sections["Errors and the rest"] += sorted(set(kepcore.__all__) - listed)
    parts = [OPENING.strip()]
    for heading, names in sections.items():
        parts += [f"## {heading}", *(entry(name) for name in names if callable(find(name)))]
    return "\n\n".join(parts) + "\n"


def find(name):
    return getattr(paper if "." in name else kepcore, name.rpartition(".")[2])


def entry(name):
    thing = find(name)
    is_class, docstring = inspect.isclass(thing), inspect.getdoc(thing)
    parts = [f"### {'class ' * is_class}{name}"]
    if name in BUILT or not is_class:
        returned = re.search(r"^Returns\n-+\n(.*)", docstring, re.M)
        parts.append(f"`{name}{signature(thing)}`" + (f" → `{returned[1]}`" if returned else ""))
    is_result = is_class and name not in BUILT
    in_brief = "." in name or (is_result and name not in ("Lottery", "Explanation"))
    parts += prose(docstring.split("\n\n")[0] if in_brief else docstring)
    if is_class:
        explained = ", ".join(re.findall(r"^- `(.*?)`", "\n".join(parts), re.M)).split(", ")
        rest = [f"`{m}`" for m in members(thing, is_result) if m not in explained]
        parts.append(f"**Has** {', '.join(rest)}" if rest else "")
    return "\n\n".join(filter(None, parts))


def signature(thing):
    """The parameters with their defaults, and without types, ``self`` or private ones."""
    thing = thing.__call__ if getattr(thing, "_is_protocol", False) else thing
    shown = [
        parameter.replace(annotation=parameter.empty)
        for name, parameter in inspect.signature(thing).parameters.items()
        if name != "self" and not name.startswith("_")
    ]
    text = str(inspect.Signature(shown))
    return re.sub(r"=(<[^>]*>|[A-Z]\w+\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))", "=...", text)


def prose(docstring):
    """A NumPy docstring as Markdown paragraphs."""
    summary, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.M)
    yield markdown(summary.strip())
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        items = [
            (term, " ".join(markdown(about).split()))
            for term, about in re.findall(r"^(\S.*)\n?((?:[ ]+.*\n?|\n)*)", body, re.M)
        ]
        if heading in ("Parameters", "Attributes"):
            own = (item for item in items if not COMMON.issuperset(item[0].split(", ")))
            yield "\n".join(f"- `{term}`: {about}" for term, about in own)
        elif heading not in ("Returns", "Raises", "Examples"):
            yield markdown(textwrap.dedent(body).strip())


def members(kind, with_fields):
    """The fields, properties and methods that a class defines itself."""
    if with_fields:
        yield from (name for name in inspect.get_annotations(kind) if name[0] != "_")
    for name, member in vars(kind).items():
        if name[0] == "_" or "Internal" in (getattr(member, "__doc__", None) or ""):
            continue
        if isinstance(member, property | cached_property):
            yield name
        elif inspect.isfunction(member) or isinstance(member, classmethod):
            yield name + signature(getattr(kind, name))
    if issubclass(kind, Displayed):
        yield from ("to_frame()", "plot()")


def markdown(text):
    return re.sub(r":\w+:(?=`)", "", text).replace("``", "`")


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
