"""The steps of the method as SymPy objects: one sector, the table of sectors, and the equations in η."""
