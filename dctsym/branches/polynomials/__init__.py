"""U and F as exact polynomials in the branch parameters, their stationary points on the faces, and polytopes."""
