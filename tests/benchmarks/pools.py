"""The generators' statistics, and the time to build large pools, as the manual quotes them."""

import random
import time
from dataclasses import replace

import numpy as np

from kepcore.clinical import crossmatch
from kepcore.clinical.points import with_points
from kepcore.generate import MODELS, generate_pool
from kepcore.storage.policy import points_table

LOCI = {"A": (1, 2, 3, 11, 24, 32), "B": (7, 8, 27, 35, 44, 62), "DR": (1, 4, 7, 13, 15, 17)}


def timed(what, function, *arguments):
    start = time.process_time()
    pool = function(*arguments)
    print(f"{what}: {len(pool.arcs):,} arcs in {time.process_time() - start:.1f} s")
    return pool


def main():
    for model in MODELS:
        pools = [generate_pool(model, 200, 10, seed) for seed in range(200)]
        arcs = [len(pool.graph.tail) for pool in pools]
        patients = [patient for pool in pools for patient in pool.patients]
        print(
            f"{model}: {np.mean(arcs):,.0f} arcs (SD {np.std(arcs):.0f}), "
            f"{np.mean([p.cpra >= 80 for p in patients]):.0%} at cPRA 80 or more, "
            f"{np.mean([p.blood_group == 'O' for p in patients]):.0%} of group O"
        )
    timed("nkr, 5,000 pairs", generate_pool, "nkr", 5_000)
    pool = timed("uk, 10,000 pairs", generate_pool, "uk", 10_000)

    rng = random.Random(0)

    def antigens():
        return [f"{locus}{n}" for locus, numbers in LOCI.items() for n in rng.sample(numbers, 2)]

    patients = [replace(p, hla=antigens(), unacceptable=antigens()) for p in pool.patients]
    donors = [replace(donor, hla=antigens()) for donor in pool.donors]
    typed = timed("virtual crossmatch, 10,000 pairs", crossmatch, patients, donors)
    timed("OPTN-style points", with_points, typed, points_table("optn"))


if __name__ == "__main__":
    main()
