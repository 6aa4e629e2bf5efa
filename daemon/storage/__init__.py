"""What outlives a process: checkpoints, and the journal of all that was applied since."""
