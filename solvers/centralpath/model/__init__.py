"""Problems, options and results: plain data, checked once on entry."""
