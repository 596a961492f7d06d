"""The sentences that results are told in."""
