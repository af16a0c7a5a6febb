"""The factors that a spectrum is made of, one family a module."""
