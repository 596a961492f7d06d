"""The reference model's own variables and rows, given to HiGHS in place of SCIP."""

from collections.abc import Iterator, Mapping
from itertools import compress

import numpy as np

from kepcore.model.frozen import Bools
from kepcore.model.tolerances import SCIP_SCALE, magnitude
from kepcore.packing.plain.highs import BinaryProgram, Cut
from kepcore.packing.reference_model.model import ReferenceModel, Row, Variable, as_matrix
from kepcore.packing.reference_model.subtours import loops
from kepcore.packing.reference_model.variables import Link, Part


class TextbookOnHighs(ReferenceModel):
    """Covers all rules, which the recursive model does not."""

    def _optimum(
        self,
        variables: list[Variable],
        rows: list[Row],
        worths: Mapping[Part, float],
        beyond: float,
        fine: bool,
    ) -> set[Variable]:
        parts, rules = self._parts, self._rules
        number = {variable: position for position, variable in enumerate(variables)}
        costs = np.zeros(len(variables))
        costs[[number[part] for part in worths]] = list(worths.values())
        if (costs % 1).any():
            costs *= SCIP_SCALE / magnitude(costs)
        matrix, least = as_matrix(rows, variables)

        def cut_sets(chosen: Bools) -> Iterator[Cut]:
            links = [part for part in compress(variables, chosen) if isinstance(part, Link)]
            for loop in loops(links) if rules.max_chain is None else ():
                inward = [link for link in parts.links if link.head in loop and link in number]
                for pair in sorted(loop):
                    # What enters the loop is at least what this pair receives from a chain.
                    terms = {number[a]: (a.tail not in loop) - (a.head == pair) for a in inward}
                    terms = {position: value for position, value in terms.items() if value}
                    yield list(terms), list(terms.values()), 0

        chosen = BinaryProgram(
            costs,
            matrix,
            least,
            lambda chosen: list(cut_sets(chosen)),
            seed=self._seed,
            context=self._context,
            fine=fine,
        ).solve()
        return set(compress(variables, chosen))
