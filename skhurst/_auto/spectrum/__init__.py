"""The posterior of α, given the spectrum of a series that needs no more cleaning.

``prior.py`` lists the spectra, ``cosines.py`` measures a series, ``cells.py`` tabulates the one
for the other, and ``fit.py`` puts them together.
"""
