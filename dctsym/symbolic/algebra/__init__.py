"""Exact rational functions of the kinematics, and the linear algebra of sectors over them."""
