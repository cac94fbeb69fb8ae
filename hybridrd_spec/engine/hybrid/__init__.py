"""What joins single events and the mean field: the partition, rounding and the step."""
