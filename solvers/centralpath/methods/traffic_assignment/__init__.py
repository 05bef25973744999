"""Traffic assignment by path-based gradient projection."""
