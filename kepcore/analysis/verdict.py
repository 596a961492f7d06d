"""The released address of the scorecard and the verdict."""

from kepcore.analysis.compare.scorecard import Changes, Score, changes, scorecard
from kepcore.wording.comparison import Verdict, verdict

__all__ = ["Changes", "Score", "Verdict", "changes", "scorecard", "verdict"]
