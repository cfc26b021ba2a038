"""The integrand at arrays of nodes, each as precise as it is asked to be."""
