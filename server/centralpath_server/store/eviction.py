"""Tracks each caller's ended jobs, and chooses which one to evict when the store is over its limits."""

import sqlite3

from centralpath_server.limits import Limits

_REMOVE_USAGE = """
    DELETE FROM end_times WHERE owner = old.owner AND ended = old.ended;
    UPDATE usage SET jobs = jobs - 1, nbytes = nbytes - old.nbytes WHERE owner = old.owner;
    DELETE FROM usage WHERE owner = old.owner AND jobs = 0;
"""
_WAS_COUNTED = "old.ended IS NOT NULL AND NOT old.expired"
# These tables are rebuilt from `jobs` at each start, so they are not part of the stored format. Triggers keep
# them correct even when a transaction is rolled back.
_USAGE_TABLES = f"""
    PRAGMA temp_store = MEMORY;
    CREATE TEMP TABLE usage (owner TEXT PRIMARY KEY, jobs INTEGER, nbytes INTEGER) WITHOUT ROWID;
    CREATE TEMP TABLE end_times (owner TEXT, ended INTEGER, nbytes INTEGER, PRIMARY KEY (owner, ended))
        WITHOUT ROWID;
    INSERT INTO end_times SELECT owner, ended, nbytes FROM jobs WHERE ended IS NOT NULL AND NOT expired;
    INSERT INTO usage SELECT owner, count(*), sum(nbytes) FROM end_times GROUP BY owner;

    CREATE TEMP TRIGGER add_usage AFTER UPDATE ON main.jobs WHEN old.ended IS NULL BEGIN
        INSERT INTO end_times VALUES (new.owner, new.ended, new.nbytes);
        INSERT OR IGNORE INTO usage VALUES (new.owner, 0, 0);
        UPDATE usage SET jobs = jobs + 1, nbytes = nbytes + new.nbytes WHERE owner = new.owner;
        DELETE FROM attempts WHERE created = new.created;
    END;
    CREATE TEMP TRIGGER remove_attempts AFTER DELETE ON main.jobs WHEN old.ended IS NULL BEGIN
        DELETE FROM attempts WHERE created = old.created;
    END;
    CREATE TEMP TRIGGER remove_usage AFTER DELETE ON main.jobs WHEN {_WAS_COUNTED} BEGIN {_REMOVE_USAGE} END;
    CREATE TEMP TRIGGER expire_usage AFTER UPDATE ON main.jobs WHEN {_WAS_COUNTED} AND new.expired BEGIN
        {_REMOVE_USAGE}
    END;
"""


def track_usage(writer: sqlite3.Connection) -> None:
    writer.executescript(_USAGE_TABLES)


def total_usage(writer: sqlite3.Connection) -> tuple[int, int]:
    """The number of ended jobs that have not expired, and their bytes."""
    jobs, nbytes = writer.execute("SELECT total(jobs), total(nbytes) FROM usage").fetchone()
    return int(jobs), int(nbytes)


def next_to_evict(writer: sqlite3.Connection, limits: Limits) -> int | None:
    """The `ended` key of the job to evict, if a limit is exceeded: the oldest job of the heaviest user."""
    jobs, nbytes = total_usage(writer)
    if jobs <= limits.kept_jobs and nbytes <= limits.kept_bytes:
        return None
    oldest, latest = writer.execute(
        "SELECT (SELECT min(ended) FROM end_times WHERE owner = usage.owner) AS oldest, "
        "(SELECT max(ended) FROM jobs WHERE NOT expired) FROM usage "
        f"ORDER BY {'jobs' if jobs > limits.kept_jobs else 'nbytes'} DESC, oldest LIMIT 1"
    ).fetchone()
    # Always keep the newest job. Otherwise a very large result could never be fetched.
    return None if oldest == latest else int(oldest)
