"""One fit of a real series: its kind and spectrum, and its trend, shifts, cycles and outliers.

``fit.py`` holds the whole procedure. Costs and penalties are in units of Whittle's negative log
likelihood, Σ log f + I / f, and the *gain* of a term is the decrease in cost that it brings.
"""
