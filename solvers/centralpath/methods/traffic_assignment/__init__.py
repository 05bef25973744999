"""Routing by moving flow from dear paths to cheap ones, one demand at a time."""
