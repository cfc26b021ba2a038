"""`refine`: a sum of terms is reduced, its masters are expanded in ε, and the result is written as a formula."""
