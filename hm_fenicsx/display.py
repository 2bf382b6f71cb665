"""What objects look like in a notebook."""

import sys
from collections.abc import Mapping
from html import escape
from typing import Any

_LONGEST = 80


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def brief(value: Any) -> str:
    """A repr of one short line, with a function by its name and an array by its shape."""
    if callable(value) and hasattr(value, "__name__"):
        return f"<function {value.__name__.strip('<>')}>"
    if getattr(value, "ndim", 0):
        return f"<array of shape {value.shape}>"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {brief(each)}" for key, each in value.items()) + "}"
    text = " ".join(repr(value).split())
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"


def html_table(title: str, rows: Mapping[str, Any]) -> str:
    """Without the empty rows. As code, a user's text is safe from MathJax too."""
    cell = lambda text: f'<td style="text-align: left"><code>{escape(str(text))}</code></td>'
    lines = (f"<tr>{cell(name)}{cell(value)}</tr>" for name, value in rows.items() if value != "")
    return f"<b>{escape(title)}</b><table>{''.join(lines)}</table>"
