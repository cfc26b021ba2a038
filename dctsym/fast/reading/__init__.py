"""From the arguments of a scan to the `Job` that is done at every point.

inputs    the user's values as arrays
simplest  the simplest family that serves all their points
job       what is asked at every point
sums      numerators and negative powers as sums of plain integrals
"""
