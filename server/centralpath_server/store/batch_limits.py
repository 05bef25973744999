"""The limits on stored batches. Those whose results have all been collected do not count against them."""

import sqlite3

from centralpath_proto.reasons import Reason
from centralpath_server.errors import ApiError
from centralpath_server.limits import Limits, exceeds_quota

# A deleted batch is hidden at once, and keeps its row until its items are gone. The mark is the row's own
# key, which damage is unlikely to produce.
VISIBLE = "(deleted IS NOT created)"


def check_batch_limits(database: sqlite3.Connection, limits: Limits, owner: str, nbytes: int) -> None:
    """Raise unless one more batch, with a base problem of this size, may be in use."""
    sums = "count(*), total(nbytes), total(owner = :owner), total(nbytes * (owner = :owner))"
    query = f"SELECT {sums} FROM batches WHERE collected IS NOT 1 AND {VISIBLE}"
    count, held, own, own_bytes = database.execute(query, {"owner": owner}).fetchone()
    max_batches, max_bytes = limits.kept_batches, limits.pending_bytes
    free, free_bytes = max_batches - count, max_bytes - held
    advice = "fetch a batch's results, or delete a batch"
    if free < 1 or nbytes > free_bytes:
        limit = f"{max_batches:,} batches and {max_bytes:,} bytes of base problems"
        raise ApiError(Reason.TOO_MANY_BATCHES, f"the server keeps at most {limit}; {advice}")
    if exceeds_quota(owner, own, 1, free) or exceeds_quota(owner, own_bytes, nbytes, free_bytes):
        message = f"you have used your share of the server's space for batches; {advice}"
        raise ApiError(Reason.TOO_MANY_BATCHES, message)


def hide_excess_batches(database: sqlite3.Connection, limits: Limits) -> None:
    """Mark the oldest collected batches as deleted, until all batches together are within the limits."""
    count, nbytes = database.execute(
        f"SELECT count(*), total(nbytes) FROM batches WHERE {VISIBLE}"
    ).fetchone()
    max_bytes = max(limits.kept_bytes, limits.pending_bytes)
    query = f"SELECT created, nbytes FROM batches WHERE collected = 1 AND {VISIBLE} ORDER BY created LIMIT 1"
    while (count > limits.kept_batches or nbytes > max_bytes) and (row := database.execute(query).fetchone()):
        hide_batches(database, "created = ?", row[0])
        count, nbytes = count - 1, nbytes - row[1]


def hide_batches(database: sqlite3.Connection, where: str, *values: object) -> None:
    database.execute(f"UPDATE batches SET deleted = created, base = NULL WHERE {VISIBLE} AND {where}", values)
