"""Questions about a solution: who uses a link, and what it costs to get anywhere."""
