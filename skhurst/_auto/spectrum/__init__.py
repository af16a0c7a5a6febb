"""The posterior of α, given the spectrum of a series that needs no more cleaning.

``prior.py`` lists the candidate spectra, ``cosines.py`` computes the log periodogram of a
series, ``cells.py`` tabulates the likelihood of that periodogram under the candidates, and
``fit.py`` puts them together.
"""
