"""TOML, JSON and YAML as entries. No number is converted, and no key may stand twice."""

import json
import re
import tomllib
from collections.abc import Iterator
from functools import partial
from typing import Any

import yaml

from dctsym.core import limits
from dctsym.errors import InputError, LimitError
from dctsym.formats.entries import COMMA_HINT, Entry, Trail, place
from dctsym.kinematics import grammar

_ALIASED_ENTRIES = 20_000  # beyond those that a YAML file spells out
_LEXEME = re.compile(
    r'''"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|[“”„][^“”"\n]*[“”]|[‘’][^‘’'\n]*[‘’]'''
    r"""|#[^\n]*|\s|[\[\]{},=:]|[^\s\[\]{},=:"'#]+""",
    re.DOTALL,
)
_BARE_NUMBER = re.compile(rf"[-+]?(?!0[0-9]){grammar.NUMBER}(?:/[0-9]+)?")


def parse_toml(text: str, file: str) -> Entry:
    repaired = _repaired(text, file)
    try:
        data = tomllib.loads(repaired, parse_float=lambda number: number.replace("_", ""))
    except ValueError as error:
        cause, _, position = str(error).rpartition(" (at ")
        line = int(position.split()[1].rstrip(",")) if position.startswith("line") else text.rstrip().count("\n") + 1
        if re.match("Cannot overwrite|Cannot declare|Duplicate", cause):
            cause = "a key is given twice"
        raise _syntax_error("TOML", text, file, line, cause or "a number is too long") from None
    except RecursionError:
        raise _too_deep(file) from None
    return Entry(data, file, partial(_find_line, repaired))


def parse_json(text: str, file: str) -> Entry:
    repaired = _repaired(text, file)
    try:
        data = json.loads(repaired, parse_int=str, parse_float=str, parse_constant=str, strict=False)
    except json.JSONDecodeError as error:
        raise _syntax_error("JSON", text, file, error.lineno, error.msg.removesuffix(" at")) from None
    tables: list[set[str]] = []
    previous = ""
    for lexeme, line in _lexemes(repaired):
        if lexeme == "{":
            tables.append(set())
        elif lexeme == "}" and tables:
            tables.pop()
        elif lexeme == ":" and tables:
            if (key := _unquoted(previous)) in tables[-1]:
                raise InputError(f"{place(file, line)}: the key {key!r} is given twice")
            tables[-1].add(key)
        previous = lexeme
    return Entry(data, file, partial(_find_line, repaired))


def _repaired(text: str, file: str) -> str:
    """The text for Python's parsers, whose own limit on nesting depends on the version."""
    repaired, depth = _LEXEME.sub(_repair, grammar.plain(text)), 0
    for lexeme, _ in _lexemes(repaired):
        depth += (lexeme in ("[", "{")) - (lexeme in ("]", "}"))
        if depth > limits.NESTING:
            raise _too_deep(file)
    return repaired


def _repair(match: re.Match[str]) -> str:
    """Straighten typographic quotes and spaces, and quote numbers, so that the grammar is the one to read them."""
    lexeme = match.group()
    if lexeme.isspace():
        return "\n" if lexeme == "\n" else " "
    if len(lexeme) > 1 and lexeme[0] in "“”„‘’" and lexeme[-1] in "“”‘’":
        return f'"{lexeme[1:-1]}"'
    is_greek_name = lexeme.isidentifier() and not lexeme.isascii()  # TOML's bare keys are ASCII
    return f'"{lexeme}"' if is_greek_name or _BARE_NUMBER.fullmatch(lexeme) else lexeme


def _lexemes(text: str) -> Iterator[tuple[str, int]]:
    """What is neither space nor comment, with its line."""
    line = 1
    for lexeme in _LEXEME.findall(text):
        if not lexeme.isspace() and lexeme[0] != "#":
            yield lexeme, line
        line += lexeme.count("\n")


def _unquoted(lexeme: str) -> str:
    try:
        return str(json.loads(lexeme, strict=False)) if lexeme.startswith('"') else lexeme.strip("'")
    except ValueError:
        return lexeme


def _find_line(text: str, trail: Trail) -> int | None:
    """The line of an entry in TOML or JSON, whose parsers keep no positions, or that of the nearest one around it."""
    lexemes, index = list(_lexemes(text)), 0
    for step in trail:
        depth = commas = 0
        for at in range(index, len(lexemes) - 1):
            lexeme = lexemes[at][0]
            if isinstance(step, str):
                if _unquoted(lexeme) == step and lexemes[at + 1][0] in "=:]":
                    index = at
                    break
                continue
            depth += (lexeme in "[{") - (lexeme in "]}")
            commas += depth == 1 and lexeme == ","
            if depth == 1 and commas == step and lexeme in "[,":
                index = at + 1
                break
    return lexemes[index][1] if trail else None


def parse_yaml(text: str, file: str) -> Entry:
    """YAML has no tabs, so a file that has some is read at each usual tab width, and must have a single meaning."""
    text = re.sub(r"[^\S\n\t]", " ", grammar.plain(text))
    readings, errors = [], []
    for width in (2, 4, 8) if "\t" in text else (2,):
        try:
            readings.append(_compose(text.expandtabs(width), file))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    if any(reading.value != readings[0].value for reading in readings):
        line = text.count("\n", 0, text.index("\t")) + 1
        raise InputError(f"{place(file, line)}: the meaning depends on the width of a tab; indent with spaces")
    return readings[0]


def _compose(text: str, file: str) -> Entry:
    """Only the tree of nodes is built, so that no tag acts, and 010, 1:30 and no stay text."""
    lines: dict[Trail, int] = {}

    def convert(node: yaml.Node, trail: Trail) -> Any:
        lines.setdefault(trail, node.start_mark.line + 1)
        limits.check(f"{file}: the number of entries", len(lines), _ALIASED_ENTRIES + len(text))
        limits.check(f"{file}: the nesting", len(trail), limits.NESTING)
        if isinstance(node, yaml.ScalarNode):
            if node.style is None and node.value in ("", "~", "null"):
                return None
            return node.value.strip("“”„‘’")
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, (*trail, index)) for index, item in enumerate(node.value)]
        table = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{place(file, line)}: a key must be text")
            if key.value in table:
                raise InputError(f"{place(file, line)}: the key {key.value!r} is given twice")
            lines[*trail, key.value] = line
            table[key.value] = convert(value, (*trail, key.value))
        return table

    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise _syntax_error("YAML", text, file, line, str(error.problem)) from None
    except yaml.reader.ReaderError as error:
        raise _syntax_error(
            "YAML", text, file, text.count("\n", 0, error.position) + 1, "a control character"
        ) from None
    except (ValueError, OverflowError):
        raise InputError(f"{file}: not valid YAML: a number in an escape or a directive is too large") from None
    except RecursionError:
        raise _too_deep(file) from None
    return Entry(root and convert(root, ()), file, lines.get)


def _too_deep(file: str) -> LimitError:
    return LimitError(f"{file}: the nesting exceeds the limit of {limits.NESTING}")


def _syntax_error(language: str, text: str, file: str, line: int, cause: str) -> InputError:
    shown = "".join(text.split("\n")[line - 1 : line]).strip()
    if "\ufffd" in shown:
        cause = "a character is not in UTF-8 or UTF-16; save the file in one of them"
    elif shown.startswith(("```", "//")):
        cause = "this line is not part of the format; remove it"
    elif cause.startswith("Expecting property name"):
        cause += " (no comma may follow the last entry)"
    elif re.search(r"[=:]\s*\S?[0-9]+,[0-9]", shown):
        cause += f" ({COMMA_HINT})"
    elif cause in ("Invalid value", "Expecting value") or "key/value pair" in cause:
        cause += " (names and expressions need quotes)"
    return InputError(f"{place(file, line)}: not valid {language} in {shown[:70]!r}: {cause[:1].lower()}{cause[1:]}")
