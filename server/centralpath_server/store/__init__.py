"""What the server keeps on disk. docs/jobs.md describes the format."""
