"""Runs one problem through a method: classify, preprocess, iterate, postsolve, verify, build the Result."""
