"""Users' text on a terminal or in a page. Free of numpy."""

import html


def printable(text: str) -> str:
    """The text with control characters spelt out, so that a name in a file cannot drive the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def escaped(text: str) -> str:
    """The text as HTML, for an element or a quoted attribute."""
    return html.escape(printable(text))


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."
