"""What is worked out once for a family and its integrals, whatever the point.

program    straight-line programs, which the kernel runs at every point
sectors    z₀, C, z and the inverse Gram matrix of a sector, as steps of such a program
nodes      the equations of the flow
reduction  raised powers and shifted dimensions in terms of corner integrals
plan       all of that as the arrays that the kernel reads
"""
