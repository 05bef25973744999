"""The bounded revised simplex method, and crossover. docs/simplex.md describes them."""
