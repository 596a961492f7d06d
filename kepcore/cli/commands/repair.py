"""``kepcore repair``: the lottery that follows a plan's failures and withdrawals."""

from functools import partial

import typer

import kepcore
from kepcore.cli.draws import Cautious, DrawnLottery, Failed, PublicSeed, Withdrawn, ends
from kepcore.cli.options import AsJson, PoolPath, TimeLimit
from kepcore.cli.output import Exit
from kepcore.cli.reading import open_lottery, read_pool
from kepcore.cli.results import (
    GoAhead,
    LotteryOutput,
    check_output_suffix,
    save_and_print,
    until_interrupted,
)
from kepcore.cli.seeds import check_seed


def command(
    pool_file: PoolPath,
    lottery_file: DrawnLottery,
    seed: PublicSeed,
    failed: Failed = None,
    withdrawn: Withdrawn = None,
    cautious: Cautious = False,
    go_ahead: GoAhead = False,
    time_limit: TimeLimit = None,
    output: LotteryOutput = None,
    as_json: AsJson = False,
) -> None:
    """Keep what holds of a drawn plan, and make a new lottery for the rest."""
    check_output_suffix(output)
    pool = read_pool(pool_file, lottery=lottery_file)
    drawn_from = open_lottery(lottery_file)
    check_seed(lottery_file, drawn_from, seed)
    happened = [ends(pool, text) for text in failed or ()], withdrawn or ()
    work = partial(kepcore.repair, pool, drawn_from, seed, *happened)
    lottery = until_interrupted(partial(work, cautious=cautious, time_limit=time_limit))
    save_and_print(pool, lottery, (), go_ahead=go_ahead, output=output, as_json=as_json)
    if lottery.unfinished:
        raise typer.Exit(Exit.STOPPED)
