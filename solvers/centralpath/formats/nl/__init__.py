"""AMPL's .nl format, text and binary (Gay, "Writing .nl Files", 2005)."""
