"""`expand`: a sum of terms at a numerical point, as a Laurent series that keeps the promise of `digits`."""
