"""From recorded days to the usual day."""
