"""The textbook integer program on SCIP, which the fast oracle is checked against."""
