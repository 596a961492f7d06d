"""How long work runs: progress, deadlines, cancelling and processes."""
