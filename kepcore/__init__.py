"""Fair lotteries for kidney exchange.

The names below are the whole public interface; the subpackages are internal.
Each is imported on first use, so ``import kepcore`` loads no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kepcore.analysis.comparison import compare as compare
    from kepcore.analysis.explain import explain as explain
    from kepcore.analysis.what_if import AddDonor as AddDonor
    from kepcore.analysis.what_if import RemovePair as RemovePair
    from kepcore.analysis.what_if import SetTransplant as SetTransplant
    from kepcore.analysis.what_if import what_if as what_if
    from kepcore.draw.tickets import issue_tickets as issue_tickets
    from kepcore.fairness import solve as solve
    from kepcore.formats import read as read
    from kepcore.formats import write as write
    from kepcore.formats.graphs import from_networkx as from_networkx
    from kepcore.formats.graphs import to_networkx as to_networkx
    from kepcore.formats.lottery_file import read_lottery as read_lottery
    from kepcore.formats.lottery_file import write_lottery as write_lottery
    from kepcore.generate import generate_pool as generate_pool
    from kepcore.generate.examples import example as example
    from kepcore.matching.structure import find_structure as find_structure
    from kepcore.model import Arc as Arc
    from kepcore.model import Donor as Donor
    from kepcore.model import Floor as Floor
    from kepcore.model import InputError as InputError
    from kepcore.model import KepcoreError as KepcoreError
    from kepcore.model import Lottery as Lottery
    from kepcore.model import Oracle as Oracle
    from kepcore.model import Packing as Packing
    from kepcore.model import Patient as Patient
    from kepcore.model import Pool as Pool
    from kepcore.model import Rules as Rules
    from kepcore.model import SolverError as SolverError
    from kepcore.reports.match_run import report as report
    from kepcore.runtime.context import Progress as Progress
    from kepcore.studies.simulation import Simulation as Simulation
    from kepcore.studies.simulation import simulate as simulate
    from kepcore.verification.checks import verify as verify

_EXPORTS = {
    "analysis.comparison": "compare",
    "draw.tickets": "issue_tickets",
    "analysis.explain": "explain",
    "verification.checks": "verify",
    "analysis.what_if": "AddDonor RemovePair SetTransplant what_if",
    "reports.match_run": "report",
    "fairness": "solve",
    "formats": "read write",
    "formats.graphs": "from_networkx to_networkx",
    "formats.lottery_file": "read_lottery write_lottery",
    "generate": "generate_pool",
    "generate.examples": "example",
    "matching.structure": "find_structure",
    "model": (
        "Arc Donor Floor InputError KepcoreError Lottery Oracle Packing Patient Pool "
        "Rules SolverError"
    ),
    "runtime.context": "Progress",
    "studies.simulation": "Simulation simulate",
}
_HOMES = {name: home for home, names in _EXPORTS.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'kepcore' has no attribute {name!r}")
    return getattr(import_module(f"kepcore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
