"""Texts of notes that several classes use. ``messages.py`` fills in their ``$`` fields."""

# The first text only advises filling the gaps; the second also names methods that accept them.
GAPS_FILL_ONLY = "missing values inside the series, which this method cannot take; $fill_gaps"
GAPS = f"{GAPS_FILL_ONLY}$or_methods_for_gaps"
NO_NOISE = (
    "a straight line, a parabola, a step or an exactly periodic series, with no noise to "
    "measure; $check_data"
)
SPARSE = (
    "more than half of the points are missing, or few consecutive observations remain, so the "
    "result depends heavily on the model; use the stretches with few gaps, or a coarser time "
    "step"
)


def too_short(min_length: int) -> str:
    return f"too short; this method needs at least {min_length} points"


def too_many_frequencies(count: int, n: int) -> str:
    return (
        f"n_frequencies={count}, but a noise of length {n} has only {(n - 1) // 2}; pass "
        'fewer, or "auto"'
    )
