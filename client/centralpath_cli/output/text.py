"""TEMPORARY: import from centralpath.model.text."""

from centralpath.model.text import printable as printable  # TEMPORARY
