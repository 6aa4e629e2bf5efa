"""What every format shares: opening a file, its cells, units and times, and what was found in it."""
