"""Text and JSON log formats. Both include a record's `fields`, escaped so that callers cannot forge lines."""

import json
import logging
import re
from datetime import UTC, datetime

_BARE = re.compile(r"[A-Za-z0-9_.:/@+-]+")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {"time": _time(record), "level": record.levelname.lower(), "message": record.getMessage()}
        entry |= getattr(record, "fields", {})
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


class TextFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        words = [_time(record), record.levelname, _escaped(record.getMessage())]
        for name, value in getattr(record, "fields", {}).items():
            if name != "event" and value != "":
                words.append(f"{name}={value if _BARE.fullmatch(str(value)) else json.dumps(str(value))}")
        trace = self.formatException(record.exc_info).splitlines() if record.exc_info else []
        return "\n    ".join([" ".join(words), *map(_escaped, trace)])


def configure(style: str, level: str) -> None:
    """Send all logging, including Python warnings and Dask's log, to stderr."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter() if style == "json" else TextFormatter())
    # Other libraries stay at warning level, since their debug output may include the contents of calls.
    logging.basicConfig(level=logging.ERROR if level == "error" else logging.WARNING, handlers=[handler])
    logging.getLogger("centralpath_server").setLevel(level.upper())
    logging.captureWarnings(True)


def _time(record: logging.LogRecord) -> str:
    return datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")


def _escaped(text: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
