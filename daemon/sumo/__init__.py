"""The closed loop with Eclipse SUMO."""
