"""A bounded interpreter of the part of the Wolfram Language that scripts for AMFlow and FIRE use.

It has no access to programs or the network, writes nothing, and reads only the files that `files` allows. What it
cannot work out becomes an `Unknown`, and so does every variable that code which it cannot follow might set. That does
no harm until someone needs its value, and then says where it arose.

Each module imports only those above it, or before it in its line:

    expressions, tokens, syntax          text becomes expressions
    values, arithmetic, lists, functions the built-in functions that need nothing but their arguments
    patterns, files, state               matching, the files in reach, and `Run`, which holds the definitions
    mapping, loading, assignments        the built-in functions that call functions, read files or change definitions
    effects, control                     what code that is not followed might do; branches, loops and scopes
    interpreter                          evaluation, which ties these together
"""
