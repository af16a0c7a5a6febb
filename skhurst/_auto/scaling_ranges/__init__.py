"""``ScalingRanges``: a power law with crossovers."""
