"""The MPS format, fixed and free, with the quadratic sections of QPS."""
