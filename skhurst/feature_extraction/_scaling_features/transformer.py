"""How a series behaves at each scale, as named columns."""

from collections.abc import Sequence

import numpy as np

from ..._base.declaration import PerSeries, declare, parameter, result
from ..._base.results import Results
from ..._base.rows import Rows
from ..._base.to_table import SeriesToTable
from ..._input.parameters import BOOLEAN, Rule, either, integer, sequence
from ..._numerics.windows import powers_of_two
from ...exceptions import UndefinedEstimateWarning
from .profiles import FAMILIES, Column, profiles, rolling_profiles

# No series that fits in memory could fill a scale beyond 2 to this power.
_MAX_OCTAVES = 40
# From this length on, at least two scales fit for every family, and the longest that fits
# replaces those that are too long. Below it, most columns would be copies of one noisy value.
_MIN_LENGTH_TO_FILL = 32
_SCALE = Rule(
    "a power of two",
    lambda s: integer(1, 2**_MAX_OCTAVES).accepts(s) and int(s).bit_count() == 1,
)


@declare
class ScalingFeatures(SeriesToTable):
    """Describe how each series behaves at each scale, in 37 columns for machine learning.

    At a scale of s points, m is the moving mean over s points, ``d[t] = m[t+s] - m[t]``
    and ``e[t] = d[t+s] - d[t]``. With ⟨·⟩ the mean over all positions, the families are:

    - ``alpha``: ``1 + log2(⟨|e|⟩ at 2s / ⟨|e|⟩ at s)``, kept within -2 to 4. It is H on fGn.
    - ``intermittency``: ``log2(⟨e²⟩ / ⟨|e|⟩²)``, 0.65 for a Gaussian series.
    - ``asymmetry``: ``⟨d |d|⟩ / ⟨d²⟩``, 0 for a time-reversible series.
    - ``crossings``: ``log2(s r + 1/16)``, with r the number of sign changes of d per point.
    - ``modulation``: ``log2(√(⟨(u[t+4s] - u[t])²⟩ / ⟨d²⟩) + 1/256)``, with u the moving mean
      of ``|d|`` over 4s points.
    - ``coupling``: ``⟨|d| z⟩ / √⟨d²⟩``, with z the mean of the standardised series over the
      2s points of d.

    No column depends on units or offset. ``asymmetry`` and ``coupling`` change sign
    with the series. Gaps are left out of the means.

    Any finite series of 32 points or more gets finite values, even a constant one. A scale
    that is too long for the series takes the value of the longest power of two that fits;
    all the default scales fit from 384 points on. Below 32 points such a column is NaN.

    Parameters
    ----------
    scales : sequence of int, default=None
        Powers of two, in points. None means 1 to 32, and 1 to 64 for ``alpha``. A scale of
        s needs 6s points for ``alpha``, 10s for ``modulation``, and at most 3s for the rest.
    families : sequence of str, default=all six
        The families of columns, by the names above.
    amplitude : bool, default=False
        Add the columns ``level`` and ``spread``: the mean and the standard deviation, in
        the units of the series.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    features_ : ndarray of shape (..., n_features)
        The features of the series given to ``fit``.

    See Also
    --------
    HurstFeatures : Estimates of H by named methods, which assume one power law.
    skhurst.plotting.ProfileDisplay : Draws each family over scale, by class.

    Examples
    --------
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.feature_extraction import ScalingFeatures
    >>> X = make_fgn(50, 2048, hurst=0.7, random_state=0)
    >>> ScalingFeatures().fit_transform(X).shape
    (50, 37)
    >>> features = ScalingFeatures(scales=[1, 8], families=["alpha"])
    >>> features.get_feature_names_out().tolist()
    ['alpha_1', 'alpha_8']
    >>> features.transform(X).mean(axis=0).round(1)
    array([0.7, 0.7])
    """

    scales: Sequence[int] | None = parameter(None, sequence(_SCALE, max_size=_MAX_OCTAVES + 1))
    families: Sequence[str] = parameter(tuple(FAMILIES), sequence(either(*FAMILIES)))
    amplitude: bool = parameter(False, BOOLEAN)

    features_: PerSeries = result(lambda self: [np.nan] * len(self._columns()["features"]))

    _takes_constant = True
    _takes_gaps = True

    def _check(self) -> None:
        for name in ("scales", "families"):
            if (items := getattr(self, name)) is not None and len(set(items)) < len(items):
                raise ValueError(f"{name} must hold different items; got {items!r}.")

    def _profile_columns(self) -> list[Column]:
        return [
            Column(family, int(scale))
            for family in self.families
            for scale in (
                powers_of_two(1, FAMILIES[family].largest)
                if self.scales is None
                else self.scales
            )
        ]

    def _columns(self) -> dict[str, list[str]]:
        names = [column.name for column in self._profile_columns()]
        return {"features": names + (["level", "spread"] if self.amplitude else [])}

    def _measured_columns(self, n: int) -> list[Column]:
        """Return the family and the scale that fill each column, on series of n points."""
        columns = self._profile_columns()
        return [column.within(n) for column in columns] if n >= _MIN_LENGTH_TO_FILL else columns

    def _min_length(self) -> int:
        """Return the fewest points that fill every column."""
        return min(max(column.span for column in self._profile_columns()), _MIN_LENGTH_TO_FILL)

    def _estimate(self, rows: Rows) -> Results:
        columns = self._measured_columns(rows.n)
        table = profiles(rows.with_gaps, columns)
        results = self._blank(len(rows))
        results.update(features=table if self.amplitude else table[:, : len(columns)])
        fits = np.array([column.span <= rows.n for column in columns])
        results.note(
            np.full(len(rows), not fits.all()),
            UndefinedEstimateWarning,
            f"too short for the largest scales, whose columns need {self._min_length()} "
            "points; $pass_longer or smaller scales",
        )
        results.note(
            np.isnan(table[:, np.flatnonzero(fits)]).any(axis=1),
            UndefinedEstimateWarning,
            "too many missing values for some columns; use a coarser time step, or put "
            "preprocessing.FillGaps() in front",
        )
        return results

    def _rolled(self, series: np.ndarray, size: int, name: str) -> np.ndarray | None:
        # Some columns would be NaN, and ``_estimate`` gives the warning that explains why.
        if size < self._min_length():
            return None
        table = rolling_profiles(series, size, columns := self._measured_columns(size))
        return table if self.amplitude else table[:, : len(columns)]
