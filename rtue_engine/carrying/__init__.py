"""Carrying an engine's state over to an edited network."""
