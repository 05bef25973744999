"""Readers and writers of problem files, tables and solutions."""
