"""One fit of a real series: its kind and spectrum, and its trend, shifts, cycles and outliers.

``fit.fit_jointly`` is the way in. Every cost and penalty is in units of Whittle's
negative log-likelihood, ``Σ log f + I / f``.
"""
