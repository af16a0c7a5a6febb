"""Plain array functions, free of scikit-learn. Time is always the last axis."""
