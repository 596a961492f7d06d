"""From people to a graph: blood groups, HLA antigens, crossmatches and priority points."""
