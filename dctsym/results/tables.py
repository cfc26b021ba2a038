"""Rows of text, the first being the header, as an aligned table or as HTML."""

from collections.abc import Sequence
from html import escape

Rows = Sequence[Sequence[str]]


def text_table(rows: Rows) -> str:
    """Columns of plain text, each as wide as its longest cell."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in rows)


def html_table(rows: Rows, caption: str = "") -> str:
    """Every cell stays text: it is escaped, and hidden from the notebook's MathJax."""

    def line(row: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row) + "</tr>"

    head = f'<caption style="text-align:left">{escape(caption)}</caption>' if caption else ""
    body = "".join(line(row, "td") for row in rows[1:])
    return (
        f'<table class="tex2jax_ignore mathjax_ignore">{head}<thead>{line(rows[0], "th")}</thead>'
        f"<tbody>{body}</tbody></table>"
    )
