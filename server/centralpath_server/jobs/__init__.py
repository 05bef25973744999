"""The life cycle of jobs: scheduling, running, events and retention."""
