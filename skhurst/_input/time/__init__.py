"""Decide which labels are the time, and read them.

``resolver.py`` makes that decision once for each call. It returns a ``Time``, which is all that
the rest of the package knows about time stamps.
"""
