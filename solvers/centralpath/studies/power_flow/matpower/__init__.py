"""The parser and the writer of MATPOWER case files."""
