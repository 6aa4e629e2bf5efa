"""The usual day, and the estimate of how today deviates from it."""
