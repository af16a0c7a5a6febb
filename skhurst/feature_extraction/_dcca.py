"""Detrended cross-correlation analysis."""

from collections.abc import Collection, Sequence
from functools import partial
from itertools import combinations, combinations_with_replacement
from math import comb, isqrt, prod
from typing import Any

import numpy as np
from sklearn.exceptions import NotFittedError

from .._base.causes import GAPS_FILL_ONLY
from .._base.declaration import PerSeries, declare, parameter, result
from .._base.execution import gather, warn_if_large
from .._base.results import Results
from .._base.rows import NEGLIGIBLE, Rows
from .._base.scaling import WINDOWS, check_smallest_window, window_sizes
from .._base.to_table import SeriesToTable, as_table, output_library
from .._input.batch import Batch, group_by
from .._input.labels import series_labels
from .._input.parameters import integer, signal_rule
from .._numerics.line_fit import fit_line
from .._numerics.windows import cut, remove_polynomial
from ..exceptions import DoubtfulEstimateWarning, UndefinedEstimateWarning

# The limit on cases × pairs of channels × window sizes, which is the size of a result.
_MAX_RESULT_SIZE = 2**28


@declare
class DCCA(SeriesToTable):
    """Detrended cross-correlation between the channels of each case, scale by scale.

    Each channel's path is cut into disjoint windows of k points, and a polynomial is removed
    from each. ``F²(k)`` is the mean product of two channels' residuals, a signed covariance;
    ``ρ(k)`` is ``F²(k)`` divided by the product of the two channels' DFA fluctuations; and
    ``|F²|`` grows as ``k^(2λ)``.

    X is (n_cases, n_channels, n_timepoints), or 2-D for one case, such as a frame with
    ``time_axis=0``. ``transform`` gives a row per case: for each pair, ρ at each size, then λ.

    Parameters
    ----------
    windows : sequence of int, default=(8, 16, 32, 64)
        The sizes k.
    order : int, default=1
        The degree of the polynomial.
    signal : {"fgn", "fbm", "noise", "path"}, default="fgn"
        Whether the channels are noises, to be summed, or paths.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    pairs_ : ndarray of shape (n_pairs, 2)
        The two channels of each pair: (0, 1), (0, 2), …, (1, 2), ….
    scales_ : ndarray of shape (n_scales,)
        The window sizes, in ascending order.
    rho_, fluctuations_ : ndarray of shape (..., n_pairs, n_scales)
        ρ and F².
    exponent_ : ndarray of shape (..., n_pairs)
        λ. It is meaningless if F² changes sign, and a warning is then issued.
    channel_names_ : ndarray of str
        The names of the channels, as used in the feature names.

    References
    ----------
    Podobnik and Stanley (2008), Physical Review Letters 100, 084102.

    Zebende (2011), Physica A 390, 614-618.

    Examples
    --------
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.feature_extraction import DCCA
    >>> x, y = make_fgn(2, 20_000, hurst=0.7, random_state=0)
    >>> dcca = DCCA(windows=[8, 16, 32]).fit([x, x + y])
    >>> print(dcca.rho_.round(1), dcca.exponent_.round(1), dcca.get_feature_names_out()[0])
    [[0.7 0.7 0.7]] [0.7] ch0_ch1_rho8
    """

    windows: Sequence[int] = parameter((8, 16, 32, 64), WINDOWS)
    order: int = parameter(1, integer(0, 10))
    signal: str = parameter("fgn", signal_rule())

    rho_: PerSeries = result()
    fluctuations_: PerSeries = result()
    exponent_: PerSeries = result()

    def _check(self) -> None:
        check_smallest_window(self.windows, self.order + 2)

    def _covariances(
        self, cases: np.ndarray, sizes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return F² and ρ, as (cases, pairs, sizes), for cases without padding."""
        n_cases, n_channels, n = cases.shape
        rows, (i, j) = Rows.standardise(cases.reshape(-1, n)), np.triu_indices(n_channels, 1)
        paths = np.where(rows.constant[:, None], np.nan, rows.as_path(self.signal).values)
        products, rho = np.full((2, n_cases, i.size, sizes.size), np.nan)
        for column, size in enumerate(sizes[sizes <= n]):
            residuals = remove_polynomial(cut(paths, size), self.order).reshape(
                n_cases, n_channels, -1
            )
            gram = (
                np.einsum("cit,cjt->cij", residuals, residuals, optimize=n_channels > 4)
                / residuals.shape[2]
            )
            channel_fluctuations = np.sqrt(np.einsum("cii->ci", gram))
            channel_fluctuations[channel_fluctuations < NEGLIGIBLE] = np.nan
            rho[..., column] = gram[:, i, j] / (
                channel_fluctuations[:, i] * channel_fluctuations[:, j]
            )
            products[..., column] = gram[:, i, j] + 0 * rho[..., column]
        units = rows.unit.reshape(n_cases, n_channels)
        return products * (units[:, i] * units[:, j])[..., None], rho

    def _on_shared_spans(
        self,
        channels: np.ndarray,
        sizes: np.ndarray,
        results: Results,
        case: int,
        lengths: np.ndarray,
    ) -> bool:
        """Compute each pair of one case on the span that both of its channels cover.

        Channels with the same pattern of NaN are processed together. Return whether any pair
        has a gap within its span.
        """
        count, gaps = len(channels), False
        _, nan_patterns = np.unique(
            np.packbits(np.isnan(channels), axis=1), axis=0, return_inverse=True
        )
        groups = [members for _, members in group_by(nan_patterns.ravel())]
        for one, other in combinations_with_replacement(groups, 2):
            seen = np.flatnonzero(~np.isnan(channels[[one[0], other[0]]]).any(axis=0))
            if (members := np.union1d(one, other)).size < 2 or seen.size == channels.shape[1]:
                continue
            first, second = (members[side] for side in np.triu_indices(members.size, 1))
            own = (np.isin(first, one) != np.isin(second, one)) | (one is other)
            pairs = (first * (2 * count - first - 1) // 2 + second - first - 1)[own]
            lengths[pairs] = seen.size
            if seen.size and np.ptp(seen) >= seen.size:
                gaps = True
            elif seen.size:
                found = self._covariances(
                    channels[None, members, seen[0] : seen[-1] + 1], sizes
                )
                for name, values in zip(("fluctuations", "rho"), found, strict=True):
                    results[name][case, pairs] = values[0, own]
        return gaps

    def _cross(self, n_channels: int, chunk: np.ndarray) -> Results:
        """Return the results of a chunk whose rows each hold a case's channels end to end."""
        cases = chunk.reshape(len(chunk), n_channels, chunk.shape[1] // n_channels)
        sizes, n_pairs = window_sizes(self.windows, cases.shape[2]), comb(n_channels, 2)
        table = np.broadcast_to(np.nan, (n_pairs, sizes.size))
        results = Results(
            len(cases), {"rho": table, "fluctuations": table, "exponent": table[:, 0]}
        )
        if chunk.size:
            products, rho = self._covariances(cases, sizes)
            results.update(fluctuations=products, rho=rho)
        lengths, gaps = (
            np.full(results["exponent"].shape, cases.shape[2]),
            np.zeros(len(cases), dtype=bool),
        )
        # In a case with NaN, each pair of channels has its own span.
        for case in np.flatnonzero(np.isnan(chunk).any(axis=1)).tolist():
            gaps[case] = self._on_shared_spans(cases[case], sizes, results, case, lengths[case])
        results.update(
            exponent=fit_line(np.log(sizes), np.log(np.abs(results["fluctuations"]))).slope / 2
        )
        short, failed = (
            (lengths < sizes[-1]).any(axis=1),
            np.isnan(results["exponent"]).any(axis=1),
        )
        for where, cause in [
            (gaps, GAPS_FILL_ONLY),
            (
                short & ~gaps,
                f"windows holds {sizes[-1]}, too long for some channels; pass smaller sizes",
            ),
            (
                failed & ~short & ~gaps,
                "a channel that is constant, polynomial or infinite; drop it",
            ),
        ]:
            results.note(where, UndefinedEstimateWarning, cause)
        results.note(
            (np.ptp(np.sign(results["rho"]), axis=2) > 0).any(axis=1),
            DoubtfulEstimateWarning,
            "a pair's covariance changes sign, so its exponent means nothing; use rho",
        )
        return results

    def _cases(self, batch: Batch) -> tuple[Batch, int]:
        """Return a batch with a row for each case, and the number of channels."""
        if not batch.shape or batch.shape[-1] < 2:
            raise ValueError(
                "X has one channel, but DCCA needs two or more: pass (n_cases, n_channels, "
                "n_timepoints), or (n_channels, n_timepoints) for one case."
            )
        *shape, k = batch.shape
        if (values := len(batch) * (k - 1) // 2 * len(self.windows)) > _MAX_RESULT_SIZE:
            raise ValueError(
                f"X has {k:,} channels, which give {values:.0e} values; the limit is "
                f"{_MAX_RESULT_SIZE:.0e}. Check time_axis, or pass fewer."
            )
        # There are two tables of 8-byte floats, and two temporary ones.
        warn_if_large(4 * 8 * values)
        if isinstance(batch.data, np.ndarray):
            return Batch(batch.data.reshape(prod(shape), -1), (prod(shape),)), k
        cases = [
            batch.take(np.arange(first, first + k)).ravel() for first in range(0, len(batch), k)
        ]
        return Batch(cases, (len(cases),)), k

    def _run(self, batch: Batch, names: Collection[str] | None) -> Results:
        cases, k = self._cases(batch)
        results = gather(partial(self._cross, k), cases, owner=self)
        results.warn(cases, type(self).__name__)  # Warn now, while each row is still a case.
        results.notes, results.shape = {}, batch.shape[:-1]
        return results

    def _columns(self) -> dict[str, list[str]]:
        sizes = np.unique(self.windows).astype(int)
        return {"rho": [f"rho{size}" for size in sizes], "exponent": ["exponent"]}

    def _pair_names(self, channels: np.ndarray) -> np.ndarray:
        parts, pairs = super()._names(None), combinations(channels, 2)
        return np.array([f"{a}_{b}_{part}" for a, b in pairs for part in parts], dtype=object)

    def _names(self, n_channels: int | None) -> np.ndarray:
        if not hasattr(self, "channel_names_"):
            raise NotFittedError("The channels are unknown: call fit.")
        return self._pair_names(self.channel_names_)

    def _table(self, results: Results, batch: Batch) -> Any:
        values = np.concatenate([results["rho"], results["exponent"][..., None]], axis=2)
        names, index = self._pair_names(_channels(results, batch)), series_labels(batch)
        index = (
            index if batch.columns is None and (results.n_rows,) == batch.shape[:1] else None
        )
        return as_table(values.reshape(results.n_rows, -1), names, output_library(self), index)

    def _store(self, results: Results, batch: Batch) -> None:
        super()._store(results, batch)
        self.channel_names_ = _channels(results, batch)
        self.pairs_ = np.transpose(np.triu_indices(self.channel_names_.size, 1))
        self.scales_ = np.unique(self.windows).astype(int)


def _channels(results: Results, batch: Batch) -> np.ndarray:
    """Return a frame's own column names, or else ch0, ch1, …."""
    # The number of channels k is found from the number of pairs, k (k - 1) / 2.
    count = (1 + isqrt(1 + 8 * results["exponent"].shape[1])) // 2
    names = series_labels(batch) if batch.columns else (f"ch{k}" for k in range(count))
    return np.array(list(map(str, names)), dtype=object)
