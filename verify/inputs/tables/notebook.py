"""A Jupyter notebook as the page that its reader sees."""

import json

_TEXTS = ("source", "text", "text/plain")  # the lists of lines; HTML only repeats the last


def without_notebook(text: str) -> str:
    r"""Return the text and the output of a notebook, each line where the saved file has it.

    >>> without_notebook('{"cells": [{"text": ["h error\\n"]}], "nbformat": 4}').split()
    ['```', 'h', 'error']
    """
    if not (text.startswith("{") and '"nbformat"' in text and '"cells"' in text):
        return text
    try:
        saved = text if "\n" in text.strip() else json.dumps(json.loads(text), indent=1)
        lines, key = [], ""
        for line in map(str.strip, saved.split("\n")):
            key = line.split('"')[1] if line.endswith('": [') else key * (line[:1] != "]")
            if key not in _TEXTS:
                lines.append("")
            else:
                lines.append("```" if line[-1] == "[" else json.loads(line.rstrip(",")).rstrip())
    except (ValueError, IndexError, AttributeError, RecursionError):
        return text
    return "\n".join(lines)
