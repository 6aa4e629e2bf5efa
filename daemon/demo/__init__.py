"""A made-up city with a feed of its own, to show the daemon at work."""
