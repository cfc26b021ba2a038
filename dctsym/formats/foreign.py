"""Files of other programs that are not read: each is named, with the way to give dctsym the same integral."""

import re

from dctsym.errors import UnsupportedError

_LINE = (
    "is a file of LINE, which dctsym does not read. Write a family file in TOML from LINE's common/topology.txt: "
    'loop_momenta, external_momenta, propagators as "(k1+p1)^2 - m2" for [k1+p1, m2], and scalar_products as '
    '"(p1+p2)^2" = "s" for each of squared-momenta, the conserved one written out. The point of the card goes under '
    "values, and the indices of MIs.txt under powers"
)
_FEYNTROP = (
    "is a file of feyntrop, which dctsym does not read. Give the graph to Family.from_graph, or in a family file: "
    'edges = [[0, 1, "mm"], ...] with the two vertices and the mass squared, the weights as powers, incoming = '
    '{0 = "p0", 1 = "p1", ...}, scalar_products as "p0*p1" for sp[0, 1], and dimension. With its prefactor of gamma '
    "functions, feyntrop's result is dctsym's times (-1)^(sum of the powers)"
)
_AMFLOW_CPP = (
    "is a file of amflow-cpp, which dctsym does not read. Give the AMFlow script of the same job, or write a family "
    "file with its propagators, with loops as loop_momenta, legs as external_momenta, replacement as scalar_products "
    "(the conserved leg written out), numeric_values as values, indices as powers and goal_digits as digits; order is "
    "eps_order - 2 L at L loops"
)
_KIRA_JOBS = "is Kira's list of jobs, which holds no family; give the folder config, or its integralfamilies.yaml"
_FIRE_CONFIG = "configures a reduction by FIRE, and holds no family; give the script that sets Internal and Propagators"
_NOTEBOOK = "is a Jupyter notebook; save the cells that define the integral as a .py script"

# The message for a text in which all of these patterns are found.
_SIGNS = (
    (_LINE, r"^[ \t]*(work-dir|loop-momenta|squared-momenta|starting-point|exit-sing)\s*:|^point\s*:\s*\[|\AMI\[[-\d]"),
    (_FEYNTROP, r"^[\s\"]{0,20}(from|import)\s+(py_)?feyntrop\b|^[^#\n]{0,200}\btropical_integration\s*\("),
    (_FEYNTROP, r'"graph"\s*:', r'"(scalarproducts|masses_sqr|num_eps_terms)"\s*:'),
    (
        _AMFLOW_CPP,
        r"\A\s*\{",
        r'"(amf_options|goal_digits|eps_samples)"\s*:|"mode"\s*:\s*"(solve_integrals|\w*amflow)"',
    ),
    (_AMFLOW_CPP, r'"family"\s*:\s*\{', r'"loops"\s*:\s*\[', r'"legs"\s*:'),
    (_KIRA_JOBS, r"^jobs\s*:", r"reduce_sectors|kira2\w+"),
    (_FIRE_CONFIG, r"^#problem\s+[0-9]", r"^#variables\s"),
    (_NOTEBOOK, r"\A\s*\{", r'"nbformat"\s*:'),
)


def refuse_foreign(text: str, file: str) -> None:
    """Raise the error that names the program, if the text is a file of one of these."""
    for message, *patterns in _SIGNS:
        if all(re.search(pattern, text, re.MULTILINE) for pattern in patterns):
            raise UnsupportedError(f"{file} {message}")
