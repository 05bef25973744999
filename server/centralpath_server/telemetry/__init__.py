"""Logs, metrics and the monitoring port."""
