"""A lottery as ``solve`` and ``repair`` print and save it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from kepcore.cli.options import option, output_option
from kepcore.cli.output import print_json
from kepcore.cli.results import save_result
from kepcore.model import Lottery, Pool
from kepcore.present import terminal
from kepcore.present.parts import Part
from kepcore.runtime.context import RunContext

_ARRANGING_SECONDS = 2

LotteryOutput = Annotated[
    Path | None, output_option("Save the lottery (.json), or its chances (.csv, .xlsx).")
]
GoAhead = Annotated[
    bool, option(None, "Also estimate each pair's chance of going ahead.", "--go-ahead")
]


def is_stopped(lottery: Lottery) -> bool:
    """An approximation that proved its gap is not optimal, but it did all that was asked."""
    return lottery.status == "stopped" and (lottery.method != "ellipsoid" or lottery.gap is None)


def deliver(
    pool: Pool,
    lottery: Lottery,
    further: Sequence[Part] = (),
    keys: Mapping[str, Any] | None = None,
    *,
    go_ahead: bool,
    output: Path | None,
    as_json: bool,
) -> None:
    """Save the lottery if asked, and print it. ``further`` and ``keys`` are what else was found."""
    from kepcore.analysis import going_ahead
    from kepcore.fairness.scores import score
    from kepcore.packing.arranging import arrange
    from kepcore.present import chances
    from kepcore.present.downloads import provenance
    from kepcore.programme.tickets import keeping_codes
    from kepcore.storage.lottery import lottery_to_json

    if not lottery.arranged:  # as after Ctrl-C
        lottery = arrange(pool, lottery, RunContext(_ARRANGING_SECONDS))
    if output:
        lottery = keeping_codes(lottery, output)
    ahead = going_ahead.go_ahead(pool, lottery)
    document = lottery_to_json(lottery) | {
        "notes": pool.notes,
        "scores": asdict(score(lottery.probabilities, lottery.coverable)),
        "mean_chain_length": lottery.mean_chain_length,
        **(keys or {}),
    }
    about = provenance(pool, lottery)
    if go_ahead:
        document["go_ahead"] = dict(ahead.probabilities)
        document["expected_go_ahead"] = round(ahead.expected_transplants, 9)
        document["go_ahead_caveats"] = ahead.caveats
        about += [ahead.sentence(), *ahead.caveats]
    if output:
        table = chances.plain_table(lottery, lottery.pairs, ahead if go_ahead else None)
        save_result(output, document, about, table)
    if as_json:
        print_json(document)
    else:
        terminal.show([*pool.notes, *chances.in_full(ahead, each_pair=go_ahead), *further])
