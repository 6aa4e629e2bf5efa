"""Kafka as the pipeline's two ends, as the store of its state, and as the arbiter of who serves a network."""
