"""The time-space state: vehicles that are to depart, and groups of vehicles on links."""
