"""Everything around the engine: messages, transports, HTTP, metrics and the command line."""
