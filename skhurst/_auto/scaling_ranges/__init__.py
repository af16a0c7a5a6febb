"""``ScalingRanges``, which fits a power law with crossovers to the spectrum of a series."""
