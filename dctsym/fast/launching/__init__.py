"""What a plan needs in one precision, and the call of the kernel.

tables     radii, quadrature weights and prefactors
workspace  the memory for one block of points
launch     the call
"""
