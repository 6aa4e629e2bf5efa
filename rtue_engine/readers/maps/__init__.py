"""Positions on the globe: coordinate systems, and the links that points lie on."""
