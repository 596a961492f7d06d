"""
Make the comparisons that the built-in examples open with.

Run ``python scripts/store_comparisons.py [EXAMPLE...]`` after a change to an example or a baseline.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from kepcore.analysis.compare.comparison import STORED_ALGORITHMS, STORED_FOLDER
from kepcore.generate.examples import EXAMPLES


def kepcore(*words: object) -> None:
    command = [sys.executable, "-m", "kepcore", *map(str, words)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def store(name: str, pool: Path) -> None:
    rules = EXAMPLES[name].rules
    options = {
        "--max-cycle": rules.max_cycle,
        "--max-chain": "unlimited" if rules.max_chain is None else rules.max_chain,
        "--criteria": ",".join(rules.criteria) or "none",
        "--algorithms": ",".join(STORED_ALGORITHMS),
        "--output": STORED_FOLDER / f"{name}.json",
    }
    kepcore("generate", "--example", name, "--output", pool)
    kepcore("compare", pool, "--force", *(word for option in options.items() for word in option))


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or EXAMPLES:
            store(name, Path(scratch, f"{name}.kepcore"))
