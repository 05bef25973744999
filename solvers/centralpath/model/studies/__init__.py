"""Each study's domain data, checked. Nothing here needs a solver."""
