"""Readers of the studies that come as CSV files."""
