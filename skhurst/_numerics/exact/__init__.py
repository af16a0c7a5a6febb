"""The exact Gaussian likelihood of fGn and FARIMA, and the posteriors that follow from it."""
