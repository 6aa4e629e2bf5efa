"""A trip table from counts."""
