"""The life cycle of jobs: quotas, scheduling, running, events and retention."""
