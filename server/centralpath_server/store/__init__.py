"""Persistent storage of jobs and batches. docs/storage.md describes the format.

jobs, batches   what the server reads and writes
maintenance     `centralpath data check` and `backup`
folder          an open data folder, and its writer thread
connections     the open database and ledger, and one transaction on them
recovery        detects a damaged database, and rebuilds it from the rows that `salvage` finds
ledger          a second list of what was accepted, so that a lost row is noticed
format, rows    the schema and its migrations, and the checksums of rows
payloads        requests and results, and their checksums
space           the disk's free space, and the reserve
eviction        which ended job goes first
"""
