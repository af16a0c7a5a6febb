"""Array functions that several features share, free of scikit-learn.

Time is always the last axis. Code with a single user lives beside that user instead.
"""
