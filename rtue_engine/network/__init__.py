"""The road, the graph that routes are found on, cost curves and trip tables."""
