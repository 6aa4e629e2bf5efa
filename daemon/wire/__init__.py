"""Messages in and records out, with their schemas and limits."""
