"""What a plan needs in one precision, and the call of the kernel.

weights    the quadrature weights and prefactors, from balls
tables     those, the radii of the path, and how many terms each series takes
workspace  the memory for one block of points
launch     the call
"""
