"""What fairness costs: in transplants, in weight, and to others when a group is favoured."""

from kepcore.analysis.trade_offs.priorities import by_priority, cost_of_favours, reach
from kepcore.analysis.trade_offs.slack import PriceOfFairness, Step, price_of_fairness

__all__ = [
    "PriceOfFairness",
    "Step",
    "by_priority",
    "cost_of_favours",
    "price_of_fairness",
    "reach",
]
