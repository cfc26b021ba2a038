"""The derivative of an integral in its kinematics, and the points at which it has a Taylor series."""
