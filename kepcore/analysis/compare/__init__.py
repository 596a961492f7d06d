"""Fair lotteries beside the solvers that programmes run today."""
