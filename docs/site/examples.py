"""An extension of Griffe that lets Markdown show a docstring as `help` does."""

import re

import griffe

# An example, inline code, or a character that Markdown would take for a link, for emphasis, or for a tag.
SPECIAL = re.compile(r"(?m)(?P<example>^>>> .*(?:\n.+)*)|(?P<code>`[^`]*`)|[\[*<]")


def _protected(match):
    if match["example"]:
        return f"```pycon\n{match[0]}\n```"
    return match["code"] or f"&#{ord(match[0])};"


class Examples(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = SPECIAL.sub(_protected, obj.docstring.value)
