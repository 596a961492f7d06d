"""``kepcore advance``: the pool of the next match run."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import kepcore
from kepcore.cli.draws import BridgeDonors, DrawnLottery, Failed, PublicSeed, Withdrawn, ends
from kepcore.cli.options import AsJson, PoolPath, option, output_option
from kepcore.cli.output import print_json
from kepcore.cli.reading import open_lottery, read_pool
from kepcore.cli.seeds import check_seed
from kepcore.model import InputError


def command(
    pool_file: PoolPath,
    lottery_file: DrawnLottery,
    seed: PublicSeed,
    output: Annotated[Path, output_option("The next pool. Its extension names its format.")],
    failed: Failed = None,
    withdrawn: Withdrawn = None,
    add: Annotated[Path | None, option("POOL", "The people who join.")] = None,
    unknown: Annotated[
        Literal["incompatible", "simulated"] | None,
        option(None, "What to make of matches between old and new people that nothing can tell."),
    ] = None,
    bridge_donors: BridgeDonors = False,
    days: Annotated[float, typer.Option(metavar="N", help="Until the next run.")] = 90,
    as_json: AsJson = False,
) -> None:
    """Make the next match run's pool, once a drawn plan has been carried out."""
    from kepcore.clinical.joining import UnknownMatchesError
    from kepcore.clinical.summary import describe
    from kepcore.formats.gather import open_paths
    from kepcore.formats.import_log import ImportLog
    from kepcore.formats.reading import read_sources
    from kepcore.present import terminal
    from kepcore.present.parts import caveats
    from kepcore.present.tickets import taken_as_done
    from kepcore.programme.repair import setback_of

    pool = read_pool(pool_file, lottery=lottery_file)
    lottery = open_lottery(lottery_file)
    check_seed(lottery_file, lottery, seed)
    couples = [ends(pool, text) for text in failed or ()]
    try:
        following = kepcore.advance(
            pool,
            lottery,
            seed,
            couples,
            withdrawn or (),
            add=read_sources(open_paths([add]), ImportLog(old_pairs=pool.pairs)) if add else None,
            unknown=unknown,
            bridge_donors=bridge_donors,
            days=days,
        )
    except UnknownMatchesError as doubt:
        raise InputError(f"{doubt} Use --unknown incompatible or --unknown simulated.") from None
    losses = kepcore.write(following, output)
    news = [note for note in following.notes if note not in pool.notes]
    done = setback_of(lottery.scored(pool), lottery, seed, couples, withdrawn or ()).kept
    drawn = kepcore.issue_tickets(lottery).draw(seed)
    if as_json:
        print_json(
            {
                "output": str(output),
                "ticket": drawn.ticket,
                "transplanted": sorted(done.pairs),
                "pairs": following.pairs,
                "altruists": following.altruists,
                "notes": news,
                "losses": losses,
                "caveats": following.caveats,
            }
        )
        return
    said = [*news, *describe(following), f"Saved {output}.", *losses]
    terminal.show([*taken_as_done(drawn, done), *said, *caveats(following.caveats)])
