"""The posterior of α, given the spectrum of a series that needs no more cleaning."""
