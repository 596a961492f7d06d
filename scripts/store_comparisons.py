"""
Make the comparisons that the built-in examples open with.

Run ``python scripts/store_comparisons.py [EXAMPLE...]`` after a change to an example or a baseline.
With no names, it makes again those that are stored.
"""

import json
import sys

import kepcore
from kepcore.analysis.compare.comparison import STORED_ALGORITHMS, STORED_FOLDER
from kepcore.generate.examples import EXAMPLES
from kepcore.storage.comparison import comparison_to_json

if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(file.stem for file in STORED_FOLDER.glob("*.json")):
        comparison = kepcore.compare(kepcore.example(name), EXAMPLES[name].rules, STORED_ALGORITHMS)
        text = json.dumps(comparison_to_json(comparison), indent=1)
        (STORED_FOLDER / f"{name}.json").write_text(f"{text}\n", "utf-8")
