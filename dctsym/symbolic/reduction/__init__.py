"""Exact results for one-loop and fixed-branch integrals: the reduction to masters, and ultraviolet poles."""
