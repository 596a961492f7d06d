"""``kepcore generate``: draw a synthetic pool, sample a given one, or save an example."""

from pathlib import Path
from typing import Annotated, Any

import typer

from kepcore.cli.options import AsJson, Seed, option, output_option
from kepcore.cli.output import print_caveats, print_json, say
from kepcore.model import InputError, Pool
from kepcore.model.words import count, listing


def command(
    output: Annotated[Path | None, output_option("Its extension gives the format.")] = None,
    model: Annotated[
        str | None, option("NAME", "uk, nkr, saidman or calibrated.  [default: uk]")
    ] = None,
    pairs: Annotated[int | None, option("N", "How many pairs.  [default: 200]")] = None,
    altruists: Annotated[int | None, option("N", "How many altruists.  [default: 0]")] = None,
    seed: Seed = 0,
    details: Annotated[
        bool, typer.Option("--details", help="Add made-up hospitals, ages and waiting times.")
    ] = False,
    density: Annotated[float | None, option("PERCENT", "Thin the arcs to this density.")] = None,
    points: Annotated[str | None, option("optn|uk|FILE", "Weigh the arcs by points.")] = None,
    tables: Annotated[Path | None, option("FILE", "Draw from these saved tables.")] = None,
    fit: Annotated[Path | None, option("POOL", "Fit the model's tables to this pool.")] = None,
    save_tables: Annotated[Path | None, option("FILE", "Save the tables, to edit.")] = None,
    sample: Annotated[
        Path | None,
        option("POOL", "Sample this pool instead, turning further pairs into the altruists."),
    ] = None,
    example: Annotated[str | None, option("NAME", "Save a built-in example instead.")] = None,
    as_json: AsJson = False,
) -> None:
    """Draw a synthetic pool from a seed."""
    from kepcore import formats
    from kepcore.clinical.points import with_points
    from kepcore.generate import examples, generate_pool, sampling
    from kepcore.generate.fitting import fit_tables
    from kepcore.generate.tables import published_tables, read_tables
    from kepcore.runtime.files import save
    from kepcore.storage.policy import points_table

    drawing = {
        "--model": model,
        "--details": details,
        "--tables": tables,
        "--fit": fit,
        "--save-tables": save_tables,
    }
    _exclude(
        "--example",
        example,
        drawing | {"--sample": sample, "--pairs": pairs, "--altruists": altruists},
    )
    _exclude("--sample", sample, drawing)
    _exclude("--tables", tables, {"--fit": fit})
    if output is None and save_tables is None:
        raise InputError("Say where to save the pool, such as -o pool.json.")

    name = (model or "uk").strip().lower()
    figures = (
        read_tables(tables)
        if tables
        else fit_tables(name, formats.read(fit))
        if fit
        else published_tables(name)
    )
    if model and figures.model != name:
        raise InputError(
            f"{tables} holds tables of {figures.model}, not {name}. Leave out --model."
        )
    result: dict[str, object] = {}
    if save_tables:
        save(save_tables, figures.to_json().encode())
        result["tables"] = str(save_tables)
        if not as_json:
            say(f"Saved the {figures.model} generator's tables to {save_tables}.")
    if output:
        size = (200 if pairs is None else pairs, altruists or 0, seed)
        if example:
            pool = examples.example(example)
        elif sample:
            pool = sampling.sub_pool(formats.read(sample), *size)
        else:
            pool = generate_pool(figures, *size, details=details)
        if density is not None:
            pool = sampling.thin_to_density(pool, density, seed)
        if points:
            pool = with_points(pool, points_table(points))
        lost = formats.write(pool, output)
        result |= {"file": str(output), **_sizes(pool), "notes": [*pool.notes, *lost]}
        result["caveats"] = pool.caveats
        if not as_json:
            sizes = [count(size, noun.removesuffix("s")) for noun, size in _sizes(pool).items()]
            say(f"Saved {listing(sizes)} to {output}.", *pool.notes, *lost)
            print_caveats(pool.caveats)
    if as_json:
        print_json(result)


def _sizes(pool: Pool) -> dict[str, int]:
    return {"pairs": len(pool.pairs), "altruists": len(pool.altruists), "arcs": len(pool.arcs)}


def _exclude(flag: str, value: object, others: dict[str, Any]) -> None:
    clashing = [name for name, other in others.items() if other is not None and other is not False]
    if value is not None and clashing:
        raise InputError(f"{flag} cannot be used with {listing(clashing)}. Leave one out.")
