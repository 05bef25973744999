"""Stubs for the package centralpath.v1, written by proto/generate.py."""
