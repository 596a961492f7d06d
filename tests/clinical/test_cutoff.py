import pytest

from kepcore.analysis.explain import options_of
from kepcore.clinical import editing
from kepcore.clinical.summary import reach
from kepcore.generate.examples import example
from kepcore.model import Rules


@pytest.mark.parametrize("rules", [Rules(2, 0), Rules(2, 1), Rules(3, 2), Rules(4, None)])
@pytest.mark.parametrize("mfi", [100, 500, 6000])
def test_the_reach_at_a_cut_off_is_that_of_the_pool_at_it(rules, mfi):
    pool = example("antibody-beads")
    moved = editing.set_cutoff(pool, mfi, "antigen")
    pairs = {pair for pair in pool.pairs if options_of(moved.graph, rules, pair).exchanges}
    assert reach(pool, rules, mfi) == (len(moved.graph.tail), pairs)
