"""An extension of Griffe, which reads the docstrings for the API reference."""

import re
from typing import Any

import griffe


class DoctestExamples(griffe.Extension):
    """Griffe shows doctests as code only under the heading `Examples:`, and ours are under `Example:`."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring is not None:
            obj.docstring.value = re.sub(r"^Example:$", "Examples:", obj.docstring.value, flags=re.MULTILINE)
