"""Array functions that several features share, free of scikit-learn.

Time is always the last axis. A function that only one feature needs is kept with that feature.
"""
