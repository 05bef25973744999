"""Routing in road networks and data networks."""
