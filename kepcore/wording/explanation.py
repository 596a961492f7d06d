"""The titles of the standings."""

STANDINGS = {
    "always": "In every best plan",
    "contested": "Contested",
    "left-out": "Left out of every best plan",
    "no-exchange": "In no exchange",
}
