"""Spectra as products of factors, the one fitter of them, and the choice among them.

Every cost, penalty and log prior is in units of Whittle's negative log-likelihood,
``Σ log f + I / f``.
"""
