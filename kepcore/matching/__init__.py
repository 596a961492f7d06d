"""Fair lotteries over swaps with no integer program, and the structure that explains them."""
