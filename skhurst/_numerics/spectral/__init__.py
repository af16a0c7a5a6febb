"""Periodograms, model spectra as products of factors, and their fit by Whittle's likelihood."""
