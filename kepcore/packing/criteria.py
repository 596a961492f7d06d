"""What each cycle and each chain link is worth under each criterion. More is always better."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from kepcore.model import Column, Graph
from kepcore.model.frozen import Floats, Ints
from kepcore.packing.cycles import successors
from kepcore.packing.links import Links

# Unlimited links cannot score these, since they do not know their place in the chain.
POSITIONAL = frozenset({"fewest-3-way", "expected-transplants"})


@dataclass(frozen=True)
class Exchanges:
    """Padded cycles and chain links: all those of a pool, or those of one packing."""

    graph: Graph
    cycles: Ints
    links: Links
    success: Floats

    @classmethod
    def of(cls, graph: Graph, column: Column, success: Floats) -> "Exchanges":
        width = max(map(len, column.cycles), default=2)
        padded = [cycle + (graph.num_pairs,) * (width - len(cycle)) for cycle in column.cycles]
        cycles = np.array(padded, dtype=np.intp).reshape(-1, width)
        return cls(graph, cycles, Links.along(graph, column, success), success)

    def worth(self, criterion: str) -> Floats:
        """The worth of each cycle, then of each link."""
        of_cycles, of_links = _WORTH[criterion](self)
        sizes = len(self.cycles), len(self.links.arc)
        return np.append(np.full(sizes[0], of_cycles, float), np.full(sizes[1], of_links, float))

    @cached_property
    def sizes(self) -> Ints:
        return np.asarray(np.count_nonzero(self.cycles < self.graph.num_pairs, axis=1))

    @cached_property
    def cycle_arcs(self) -> Ints:
        """The arc out of each pair of each cycle; -1 for padding."""
        padding = self.graph.num_pairs
        arcs = self.graph.find(self.cycles, successors(self.cycles, padding))
        return np.where(self.cycles < padding, arcs, -1)

    @property
    def back_arcs(self) -> Ints:
        """How many arcs of each 3-cycle have their reverse; 0 for other cycles."""
        counts = np.zeros(len(self.cycles), dtype=int)
        triangles = self.cycles[self.sizes == 3, :3]
        reverse = self.graph.adjacency[np.roll(triangles, -1, axis=1), triangles]
        counts[self.sizes == 3] = reverse.sum(axis=1)
        return counts


_WORTH: dict[str, Callable[[Exchanges], tuple[ArrayLike, ArrayLike]]] = {
    "transplants": lambda x: (x.sizes, 1),
    "weight": lambda x: (
        np.append(x.graph.weight, 0)[x.cycle_arcs].sum(axis=1),
        x.graph.weight[x.links.arc],
    ),
    "fewest-3-cycles": lambda x: (-1 * (x.sizes == 3), 0),
    "effective-2-way": lambda x: ((x.sizes == 2) | (x.back_arcs > 0), x.links.position == 1),
    "fewest-3-way": lambda x: (-1 * (x.sizes == 3), -1 * (x.links.position == 2)),
    "back-arcs": lambda x: (x.back_arcs, 0),
    "expected-transplants": lambda x: (
        x.sizes * np.append(x.success, 1)[x.cycles].prod(axis=1),
        x.links.survival,
    ),
}
