"""Speed beside the peers, on the same work in the same run. Run with `make bench`."""
