"""Families and amplitudes from files, and results to files and back.

reader                     finds the kind of a file, and gives its `job`: a family, a point and the requests
native, kira               family files in TOML or JSON, and Kira's YAML, through `syntax`
amflow, fire               Wolfram scripts, through the interpreter in `wolfram` and its `settings`
pysecdec                   generate scripts in Python, with their `prefactor`
replacements, entries      the rules of FIRE and pySecDec; the parts of a file, which know their lines
foreign                    the messages for files that are not read
amplitudes                 sums of integrals and reduction tables
points, spreadsheet        tables of points, and of their results
storage, scans, disk       stored results, and the text of files
"""

from dctsym.formats.amplitudes import read_expression
from dctsym.formats.reader import read_family
from dctsym.formats.storage import load, save

__all__ = ["load", "read_expression", "read_family", "save"]
