"""One codec for each study. Each is a `Kind`, as requests.py defines it."""
