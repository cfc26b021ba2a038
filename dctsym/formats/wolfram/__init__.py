"""A bounded interpreter of the part of the Wolfram Language that AMFlow scripts use.

It has no access to programs or the network, writes nothing, and reads only files in or below one folder. What it cannot
work out becomes an `Unknown`, and so does every variable that code which it cannot follow might set. An `Unknown` does
no harm until someone needs its value, and then says where it arose.

    tokens, syntax                  text to `expressions`
    interpreter                     evaluation, over the definitions in `state`
    control, assignments, effects   the forms that hold their arguments, and what code not followed might do
    functions, arithmetic, lists    built-in functions of `values`
    mapping, patterns, loading      those that call functions, match patterns or read files
"""
