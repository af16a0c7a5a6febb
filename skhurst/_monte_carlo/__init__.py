"""Errors and intervals of any estimator by simulation, and ``CalibratedHurst``."""
