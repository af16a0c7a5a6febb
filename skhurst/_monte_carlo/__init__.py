"""Simulation of fitted models, and every interval that rests on it.

The estimator classes call on this package, which knows an estimator only as a worker.
"""
