"""``BayesianHurst``: the exact posterior of H."""

from .estimator import BayesianHurst

__all__ = ["BayesianHurst"]
