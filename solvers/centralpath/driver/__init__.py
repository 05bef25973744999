"""The way of a problem from the caller to a method and back: presolve, scale, iterate, undo, verify."""
