"""JSON for descriptions of jobs, batches and servers."""

import json
from datetime import datetime

from centralpath.formats.result_json import json_compatible


def json_text(document: object) -> str:
    return json.dumps(json_compatible(document), default=datetime.isoformat, allow_nan=False)
