"""Tells a damaged database from other errors."""

import sqlite3

_DAMAGE_CODES = (
    sqlite3.SQLITE_CORRUPT,
    sqlite3.SQLITE_NOTADB,
    sqlite3.SQLITE_TOOBIG,
    sqlite3.SQLITE_CONSTRAINT,
    sqlite3.SQLITE_ERROR,  # as for a missing table
)
_READ_ERRORS = (sqlite3.SQLITE_IOERR_READ, sqlite3.SQLITE_IOERR_SHORT_READ, sqlite3.SQLITE_IOERR_CORRUPTFS)
# The sqlite3 module raises the second if SQLite's message quotes damaged text.
DATABASE_ERRORS = (sqlite3.DatabaseError, UnicodeDecodeError)


def is_damage(error: BaseException) -> bool:
    if not isinstance(error, DATABASE_ERRORS) or isinstance(error, sqlite3.ProgrammingError):
        return False
    code = getattr(error, "sqlite_errorcode", None)  # absent for a bad checksum or undecodable text
    return code is None or code & 0xFF in _DAMAGE_CODES or code in _READ_ERRORS


def check_integrity(database: sqlite3.Connection) -> None:
    """Run SQLite's check of all pages and indexes. Raises `sqlite3.DatabaseError` if it fails."""
    if (verdict := database.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
        raise sqlite3.DatabaseError(verdict.splitlines()[-1])
