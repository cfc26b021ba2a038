"""Where the integrand over the branch parameters is singular, and the contours that pass by."""
