"""Integrals over branch parameters: from fixed-branch to Feynman integrals."""
