"""A container's health check: `python -m centralpath_server.probe` succeeds if the server in it is ready."""

import os
import sys
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException

# Under the time that a container engine allows a check.
TIMEOUT_SECONDS = 4.0
_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}


def fault(address: str) -> str | None:
    host, _, port = address.rpartition(":")
    try:
        connection = HTTPConnection(f"{_LOOPBACK_OF.get(host, host)}:{port}", timeout=TIMEOUT_SECONDS)
        connection.request("GET", "/readyz")
        with connection.getresponse() as response:
            return None if response.status == HTTPStatus.OK else "the server is starting or draining"
    except (OSError, HTTPException) as error:
        return f"no answer from {address}: {error}"


if __name__ == "__main__":
    listen = os.environ.get("CENTRALPATH_METRICS_LISTEN")
    sys.exit(fault(listen) if listen else "the check needs CENTRALPATH_METRICS_LISTEN")
