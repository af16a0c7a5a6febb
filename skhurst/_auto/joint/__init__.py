"""One fit of a real series: its kind and spectrum, and its trend, shifts, cycles and outliers.

``fit.py`` holds it from top to bottom. Costs and penalties are in the units of ``spectral``.
"""
