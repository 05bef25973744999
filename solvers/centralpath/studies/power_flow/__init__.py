"""Optimal power flow, AC and DC."""
