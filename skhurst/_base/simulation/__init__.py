"""Simulate an estimator's fitted model, to correct its bias and to give it an interval."""
