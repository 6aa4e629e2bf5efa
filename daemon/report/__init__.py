"""One HTML file of plots from the folder that a replay wrote."""
