"""The integrand at arrays of nodes, in three arithmetics."""
