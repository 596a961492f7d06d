"""The checks behind ``verify``. None of them uses the code that finds lotteries."""
