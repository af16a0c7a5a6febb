"""Simulate an estimator's fitted model, from which ``summary()`` can take an interval."""
