"""Applies events, and knows nothing of where they are kept."""
