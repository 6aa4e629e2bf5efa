"""Zones for a network: from a file of their own, or from the shape of the network."""
