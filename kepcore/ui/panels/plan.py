"""One plan, shown the same way wherever it appears."""

from collections import Counter
from collections.abc import Sequence

import streamlit as st

from kepcore.model import Packing, Pool
from kepcore.model.words import count, listing
from kepcore.present.plan import plan_network
from kepcore.reports.tables import last_donors_table, plan_table
from kepcore.ui import show
from kepcore.ui.show import exchange_legend, graph


def plan_view(pool: Pool, packing: Packing, name: str, *, caveats: Sequence[str]) -> None:
    """Draw a plan's cycles and chains, and list who gives to whom."""
    if not packing.pairs:
        st.info("This plan has no transplants.")
        return
    names = {1: "own-donor transplant", 2: "swap"}
    kinds = Counter(names.get(size, "cycle") for size in sorted(map(len, packing.cycles)))
    kinds["chain"] = len(packing.chains)
    parts = listing([count(number, kind) for kind, number in kinds.items() if number])
    summary = f"{count(len(packing.pairs), 'planned transplant')} in {parts}"
    st.markdown(f"{summary}. An arrow runs from a pair's donor to the patient who receives.")

    picture, detail = st.tabs(["Cycles and chains", "Who gives to whom"])
    with picture:
        network = plan_network(pool, packing)
        exchange_legend(network)
        height = int(min(110 + 0.64 * max(node.y for node in network.nodes), 1200))
        graph(network, name, height=height, alt=summary, caveats=caveats)
    with detail:
        show.table(plan_table(pool, packing), name, caveats=caveats)
        if packing.chains:
            show.table(last_donors_table(pool, packing), f"{name}-last-donors", caveats=caveats)
