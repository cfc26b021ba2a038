"""A bounded interpreter of the part of the Wolfram Language that AMFlow scripts use.

It has no access to programs or the network, writes nothing, and reads only files in or below one folder. What it cannot
work out becomes an `Unknown`, and so does every variable that code which it cannot follow might set. An `Unknown` does
no harm until someone needs its value, and then says where it arose.

    syntax -> interpreter, with: control (branches, loops, scopes), assignments, mapping (functions of functions),
                                 functions (of values), patterns, effects (of code not followed), loading (Get)
"""
