"""Persistent storage of jobs and batches. docs/jobs.md describes the format."""
