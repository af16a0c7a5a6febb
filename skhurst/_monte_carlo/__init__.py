"""Simulation of fitted models, and every interval that rests on it."""
