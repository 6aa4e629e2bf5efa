"""SUMO networks, alone or as a configuration runs them. Edges and junctions keep their ids."""

from .reader import read_sumo, read_sumo_config

__all__ = ["read_sumo", "read_sumo_config"]
