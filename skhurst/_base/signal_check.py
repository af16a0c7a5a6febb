"""Cheap checks that a series is not plainly the other kind of signal."""

import numpy as np

from .._numerics.windows import row_dot, window_means
from ..exceptions import SignalTypeWarning
from .results import Results
from .rows import Rows

_COARSE_LENGTH = 128


def _roughness(rows: Rows) -> np.ndarray:
    """Return half of von Neumann's ratio: 1 for white noise, about 3/n for a walk."""
    x = rows.values
    lagged = row_dot(x[:, 1:], x[:, :-1])
    return 1 - (lagged + (x[:, 0] ** 2 + x[:, -1] ** 2) / 2) / rows.sum_of_squares


def _too_smooth_for_noise(rows: Rows) -> np.ndarray:
    # The smoothest fGn has a mean roughness of log 4 / log n.
    return _roughness(rows) < 0.4 * np.log(4) / np.log(rows.n)


def _looks_like_path(rows: Rows) -> np.ndarray:
    smooth = _too_smooth_for_noise(rows)
    size = min(rows.n // _COARSE_LENGTH, 16)
    if size > 1 and smooth.any():
        # Short-range correlation is smooth too, but does not survive averaging.
        coarse = Rows.standardise(window_means(rows.values[smooth], size))
        smooth[smooth] = _too_smooth_for_noise(coarse)
    return smooth


def _looks_like_noise(rows: Rows) -> np.ndarray:
    # 1.32 / n^0.2 is the mean roughness of fBm with H = 0.1.
    return _roughness(rows) > max(0.5, 1.32 / rows.n**0.2 + 2.5 / np.sqrt(rows.n))


def note_wrong_signal(rows: Rows, signal: str, results: Results, estimates: np.ndarray) -> None:
    if not np.isfinite(estimates).any():
        return
    if signal == "fgn":
        wrong, other, looks = _looks_like_path(rows), "fbm", "a path (a running sum)"
    else:
        wrong, other, looks = _looks_like_noise(rows), "fgn", "a stationary noise"
    results.note(
        wrong & np.isfinite(estimates),
        SignalTypeWarning,
        f'signal="{signal}", but this looks like {looks}, so H is likely wrong; '
        f'pass signal="{other}", or let AutoHurst decide',
    )


def note_at_bound(signal: str, results: Results, where: np.ndarray) -> None:
    results.note(
        where,
        SignalTypeWarning,
        f'the estimate sits at its bound, so signal="{signal}" may be wrong, or '
        "short-range correlation may hide H; try the other signal= or AutoHurst, and "
        "skhurst.inference.diagnose if the warning stays",
    )
