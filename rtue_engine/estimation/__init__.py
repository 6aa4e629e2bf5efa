"""What is known of the real road: incidents, and what detectors measure."""
