"""A pipeline between live ends: the worker that turns it, and the ends for running with no broker."""
