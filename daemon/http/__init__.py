"""The HTTP server: health, metrics, status, messages in and guidance out."""
