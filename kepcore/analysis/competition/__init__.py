"""Who competes with whom, under any rules."""

from kepcore.analysis.competition.rivals import Competition, Rivals, find_competition

__all__ = ["Competition", "Rivals", "find_competition"]
