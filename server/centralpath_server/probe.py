"""A container health check: `python -m centralpath_server.probe` succeeds if the local server is ready."""

import os
import sys
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException

# Shorter than the container engine's own timeout for the check.
PROBE_TIMEOUT_SECONDS = 4.0
_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}


def check_ready(address: str) -> str | None:
    """Return None if the server is ready, and otherwise the reason why it is not."""
    host, _, port = address.rpartition(":")
    try:
        connection = HTTPConnection(f"{_LOOPBACK_OF.get(host, host)}:{port}", timeout=PROBE_TIMEOUT_SECONDS)
        connection.request("GET", "/readyz")
        with connection.getresponse() as response:
            return None if response.status == HTTPStatus.OK else response.read().decode().strip()
    except (OSError, HTTPException) as error:
        return f"no answer from {address}: {error}"


if __name__ == "__main__":
    listen = os.environ.get("CENTRALPATH_METRICS_LISTEN")
    sys.exit(check_ready(listen) if listen else "the check needs CENTRALPATH_METRICS_LISTEN")
