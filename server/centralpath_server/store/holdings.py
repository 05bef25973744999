"""What each caller's ended jobs hold, and so whose job goes first when the store is full."""

import sqlite3

from centralpath_server.limits import Limits

# Derived from the table of jobs at each start, so no part of the format. Triggers follow a rollback too.
_TABLES = """
    PRAGMA temp_store = MEMORY;
    CREATE TEMP TABLE holdings (owner TEXT PRIMARY KEY, jobs INTEGER, nbytes INTEGER) WITHOUT ROWID;
    CREATE TEMP TABLE endings (owner TEXT, ended INTEGER, nbytes INTEGER, PRIMARY KEY (owner, ended))
        WITHOUT ROWID;
    INSERT INTO endings SELECT owner, ended, nbytes FROM jobs WHERE ended IS NOT NULL;
    INSERT INTO holdings SELECT owner, count(*), sum(nbytes) FROM endings GROUP BY owner;

    CREATE TEMP TRIGGER hold AFTER UPDATE OF ended ON main.jobs WHEN old.ended IS NULL BEGIN
        INSERT INTO endings VALUES (new.owner, new.ended, new.nbytes);
        INSERT OR IGNORE INTO holdings VALUES (new.owner, 0, 0);
        UPDATE holdings SET jobs = jobs + 1, nbytes = nbytes + new.nbytes WHERE owner = new.owner;
    END;
    CREATE TEMP TRIGGER let_go AFTER DELETE ON main.jobs WHEN old.ended IS NOT NULL BEGIN
        DELETE FROM endings WHERE owner = old.owner AND ended = old.ended;
        UPDATE holdings SET jobs = jobs - 1, nbytes = nbytes - old.nbytes WHERE owner = old.owner;
        DELETE FROM holdings WHERE owner = old.owner AND jobs = 0;
    END;
"""


def track_holdings(writer: sqlite3.Connection) -> None:
    writer.executescript(_TABLES)


def surplus(writer: sqlite3.Connection, limits: Limits) -> int | None:
    """Past a limit, the end time of the oldest job of the caller who holds the most."""
    jobs, nbytes = writer.execute("SELECT ended_jobs, ended_bytes FROM totals").fetchone()
    if jobs <= limits.kept_jobs and nbytes <= limits.kept_bytes:
        return None
    oldest, latest = writer.execute(
        "SELECT (SELECT min(ended) FROM endings WHERE owner = holdings.owner) AS oldest, "
        "(SELECT max(ended) FROM jobs) FROM holdings "
        f"ORDER BY {'jobs' if jobs > limits.kept_jobs else 'nbytes'} DESC, oldest LIMIT 1"
    ).fetchone()
    # The latest stays whatever its size, or a large result could never be fetched.
    return None if oldest == latest else int(oldest)
