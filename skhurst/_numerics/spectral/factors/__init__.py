"""The factors that a spectrum is made of, with one module for each family."""
