"""The operator's page, and the routes that serve it alone."""
