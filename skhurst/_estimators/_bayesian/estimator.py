"""The exact posterior of H."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ..._base.declaration import PerSeries, declare, parameter, result, warn_if_set
from ..._base.doubts import note_dominant_points, note_sparse
from ..._base.estimator import HurstMethod
from ..._base.execution import warn_if_long
from ..._base.exposure import EXPOSURE, check_exposure
from ..._base.results import Results
from ..._base.rows import Rows
from ..._input.batch import Batch
from ..._input.parameters import BOOLEAN, Rule, number, sequence
from ..._input.warn import warn
from ..._numerics.bounds import at_bound
from ..._numerics.exact import marginal
from ..._numerics.exact.posterior import CENTRES, HURSTS, Summary, summarise
from ..._numerics.exact.white_noise import SQUARED_NOISE_NODES, pool, with_one_noise
from ..._numerics.exact.with_gaps import most_missing
from ...exceptions import DoubtfulEstimateWarning, SignalTypeWarning
from .._maximum_likelihood import warn_if_slow
from . import uneven
from .heterogeneity import are_heterogeneous
from .times import NEEDS_TIMES, run_at_times

_SHAPES = sequence(number(1e-3, 1e6), 2, 2)
_BETA = Rule("the two shapes of a beta distribution, between 0.001 and 1e6", _SHAPES.accepts)
_FEWEST_POINTS = 4
# A series shorter than this gets no doubt about its kind or about an outlier, because chance
# alone would often raise one.
_MIN_LENGTH_FOR_DOUBTS = 16
# A pooled posterior whose interval reaches a bound of H, and whose SD is below this value, is
# concentrated at that bound.
_MAX_SD_AT_BOUND = 0.02
# For a noise, the last point is further from the mean than the first in half of all series. If
# a sign test finds that share too high by this many standard errors, the series are probably
# paths.
_SIGN_TEST_Z_LIMIT = 4.0
_SLOW_LENGTH = 250_000


@declare
class BayesianHurst(HurstMethod):
    """The exact posterior of H for each series, and pooled over channels or all series.

    With flat priors on μ and log σ, ``p(H | x) ∝ p(H) |R|^-½ (eᵀR⁻¹e)^-½ S^-(n-1)/2``, where R
    is the correlation matrix, e a vector of ones and S the generalised sum of squares about
    the fitted mean. It is integrated on a grid, without sampling. Its mean has the least
    squared error of any estimate, on average over the prior.

    It takes series from 4 points up, with gaps as :class:`MaximumLikelihood` does. Series of
    different lengths share the work.

    Parameters
    ----------
    model : {"fgn", "farima"}, default="fgn"
        The process: fGn, or FARIMA(0, d, 0) with d = H - 1/2.
    mean : float, default=None
        The mean of the noise, or a path's drift per step, if it is known; often 0 for tracks.
    white_noise : bool, default=False
        Allow for white noise on the input, such as localisation error, for up to 2,000 points
        with 100 gaps. The ratio of its SD to 1/√2 times the SD of the fractal noise's
        differences has an exponential prior of mean 1. Pooled channels share this ratio; pooled
        series draw it from one lognormal distribution, which is learned from them.
    exposure : float, default=0.0
        For a track, the share of each frame that the shutter is open, which blurs it.
    prior : "flat" or (float, float), default="flat"
        The prior of H: uniform on (0, 1), or a beta distribution with these two shapes.
    pool_channels : bool, default=False
        Give the channels of each case, such as a track's coordinates, one H. Each keeps its own
        μ and σ. The results then have one entry per case.
    uneven : bool, default=False
        Take the time stamps of X, or its numeric index, as the times of the points. For a path
        they may be any increasing times; for a noise they must lie on a regular grid. A path's
        σ and drift are then those of the mean step. It takes up to 4,000 points a series, or
        1,000 with ``white_noise``.
    confidence_level : float, default=0.95
        The probability within the intervals.
    signal : {"fgn", "fbm", "noise", "path"}, default="fgn"
        Whether the input is a noise or its running sum.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    hurst_, stderr_ : float or ndarray
        The mean and the standard deviation of each posterior.
    interval_ : ndarray of shape (..., 2)
        Its central interval.
    posterior_ : ndarray of shape (..., 500)
        The probability of each cell of ``grid_``; they sum to 1.
    grid_ : ndarray of shape (500,)
        The centres of equal cells of H.
    sigma_, noise_sigma_ : float or ndarray
        The geometric posterior means of the SD of the noise, before any blur, and of the white
        noise. Over pooled channels, their root mean square.
    signal_, alpha_, model_ : str, float or ndarray
        The kind of signal; α, which is H for a noise and H + 1 for a path; and the model.
    pooled_hurst_, pooled_stderr_ : float
        As ``hurst_`` and ``stderr_``, if all series have one H, and each its own μ and σ.
        ``fit`` warns if they clearly do not.
    pooled_interval_, pooled_posterior_ : ndarray
        As ``interval_`` and ``posterior_``, under the same assumption.

    See Also
    --------
    MaximumLikelihood : The peak of the same likelihood.
    skhurst.plotting.PosteriorDisplay : Draw the posterior.

    References
    ----------
    Beran (1994), Statistics for Long-Memory Processes.

    Examples
    --------
    >>> from skhurst import BayesianHurst
    >>> from skhurst.datasets import make_fbm
    >>> tracks = make_fbm(1000, 8, hurst=0.3, random_state=0)
    >>> fit = BayesianHurst(signal="fbm", mean=0).fit(tracks)
    >>> print(fit.stderr_.mean().round(1), round(fit.pooled_hurst_, 1))
    0.2 0.3
    """

    model: str = parameter("fgn", "farima")
    mean: float | None = parameter(None, number())
    white_noise: bool = parameter(False, BOOLEAN)
    exposure: float = parameter(0.0, EXPOSURE)
    prior: str | tuple[float, float] = parameter("flat", _BETA)
    pool_channels: bool = parameter(False, BOOLEAN)
    uneven: bool = parameter(False, BOOLEAN)
    confidence_level: float = parameter(0.95, number(0, 1))

    stderr_: PerSeries = result()
    interval_: PerSeries = result([np.nan, np.nan])
    posterior_: PerSeries = result(CENTRES * np.nan)
    noise_sigma_: PerSeries = result()
    model_: PerSeries = result("undefined")

    _takes_gaps = True
    _bounded = True
    _chunk_growth = (2, 2)
    # The times of the points, in steps. Only a worker for ``uneven=True`` has them.
    _times = np.empty(0)

    def _check(self) -> None:
        check_exposure(self)
        if self.uneven and self.signal == "fbm" and (self.exposure or self.model != "fgn"):
            raise ValueError('With uneven=True, a path takes only model="fgn" and exposure=0.')

    def _min_length(self) -> int:
        return _FEWEST_POINTS - (self.signal == "fbm")

    def _blank(self, n_rows: int) -> Results:
        shape = HURSTS.size, SQUARED_NOISE_NODES.size if self.white_noise else 1
        more = {"log_likelihood": np.full(shape, np.nan), "spreads": 0}
        return Results(n_rows, super()._blank(0).blanks | more)

    def _summary_parts(self, level: float) -> dict[str, Any]:
        limits = self.interval_
        if level != self.confidence_level:
            tails = (1 - level) / 2, (1 + level) / 2
            edges = np.linspace(0, 1, CENTRES.size + 1)
            limits = np.apply_along_axis(
                lambda masses: np.interp(tails, np.r_[0, masses.cumsum()], edges),
                -1,
                self.posterior_,
            )
        return {"alpha_limits": limits + (self.signal == "fbm")}

    def _likelihood(self, n: int) -> marginal.ExactModel:
        order = int(self.signal == "fbm")
        return marginal.ExactModel(
            self.model, order, float(self.exposure), bool(self.white_noise), marginal.tier_of(n)
        )

    def _obstacle(self, n: int, n_missing: np.ndarray) -> tuple[str, np.ndarray]:
        """Return a message that states the size limit, and a mask of the rows beyond it."""
        if self.white_noise:
            return (
                f"with white_noise=True the limit is {marginal.LONGEST_SHARED:,} points and "
                f"{marginal.MOST_SHARED_GAPS} gaps; use Whittle(white_noise=True)",
                ~marginal.is_shared(n, n_missing),
            )
        cure = "use Whittle, which takes any number"
        return (
            f"more missing values than the limit of {most_missing(n):,} at this length; {cure}",
            n_missing > most_missing(n),
        )

    def _precompute_shared(self, groups: Sequence[Rows]) -> None:
        views = (self._view(rows) for rows in groups if rows.n_observed.min() >= _FEWEST_POINTS)
        self._attach_terms(
            [v for v in views if not self._obstacle(v.n, _n_missing(v))[1].any()]
        )

    def _attach_terms(self, noises: list[Rows]) -> None:
        for noise in noises:
            if (missing := _n_missing(noise).max()) > marginal.MOST_SHARED_GAPS:
                warn_if_slow("BayesianHurst", int(missing), noise.n)
        for model in {self._likelihood(noise.n) for noise in noises}:
            alike = [noise for noise in noises if self._likelihood(noise.n) == model]
            found = marginal.terms_at_nodes(
                model, [(noise.values, noise.missing) for noise in alike]
            )
            for noise, terms in zip(alike, found, strict=True):
                noise.shared = terms

    def _summary(self, log_likelihood: np.ndarray, *functions: np.ndarray) -> Summary:
        prior: Any = (1, 1) if isinstance(self.prior, str) else tuple(map(float, self.prior))
        stacked = np.reshape(functions, (len(functions), *log_likelihood.shape))
        return summarise(log_likelihood, prior, self.confidence_level, stacked)

    def _formula(self, rows: Rows, results: Results) -> None:
        cause, refused = self._obstacle(rows.n, n_missing := _n_missing(rows))
        if refused.any():
            if (others := np.flatnonzero(~refused)).size:
                self._formula(rows.take(others), part := results.take(others))
                results.insert(others, part)
            results.reject(cause, refused)
            return
        cure = "Whittle is as accurate at this length, and takes a second"
        warn_if_long("BayesianHurst", rows.n > _SLOW_LENGTH, f"{rows.n:,} points", cure)
        if self.uneven:
            rows.shared = self._terms_at_times(rows)
        elif rows.shared is None:
            self._attach_terms([rows])
        terms, rows.shared = rows.shared, None
        mean = None if self.mean is None else (self.mean - rows.level) / rows.unit
        found = marginal.marginal(self._likelihood(rows.n), terms, rows.n - n_missing, mean)
        logs = [found.log_sigma, found.log_noise_sigma][: 1 + self.white_noise]
        summary = self._summary(found.log_likelihood, *logs)
        sigmas = rows.unit * np.exp(summary.expected)
        _fill_in(results, summary).update(
            log_likelihood=found.by_noise,
            model=self.model + "+noise" * bool(self.white_noise),
            sigma=sigmas[0],
            noise_sigma=sigmas[1] if self.white_noise else 0,
        )
        if mean is not None:
            ends = np.abs(rows.values[:, [0, -1]] - mean[:, None])
            results.update(spreads=np.sign(np.diff(ends)[:, 0]) * (self.signal == "fgn"))
            results.note(
                marginal.contradicts_mean(terms, rows.n - n_missing, mean),
                DoubtfulEstimateWarning,
                f"the data contradict mean={self.mean}, which raises H; pass mean=None",
            )

    def _doubt(self, rows: Rows, results: Results) -> None:
        note_sparse(rows, results)
        if rows.n < _MIN_LENGTH_FOR_DOUBTS:
            return
        # Enough white noise makes a path look like a noise, so the kind is not checked then.
        if self.white_noise and self.signal == "fbm":
            note_dominant_points(rows, self.signal, results, np.isfinite(results["hurst"]))
        else:
            super()._doubt(rows, results)

    def _terms_at_times(self, noise: Rows) -> np.ndarray:
        if not self._times.size:
            raise ValueError(NEEDS_TIMES)
        # At uneven times a path's steps have no common mean, so the mean that was subtracted
        # from them is added back.
        level = (noise.level / noise.unit)[:, None] * (self.signal == "fbm")
        terms = uneven.terms_at_times(
            self._likelihood(noise.n), noise.values + level, self._times
        )
        terms[1] -= level
        return terms

    def _run(self, batch: Batch, names: Collection[str] | None) -> Results:
        names = None if self.pool_channels else names
        if self.uneven:
            results = run_at_times(self, batch, names)
        else:
            results = super()._run(batch, names)
        return self._pool(results, batch) if self.pool_channels else results

    def _pool(self, results: Results, batch: Batch) -> Results:
        """Return one result for each case, pooled over its channels that have an estimate."""
        if len(batch.shape) < 2:
            warn_if_set(self, "pool_channels", "for input of shape (tracks, coordinates, time)")
            return results
        known = np.isfinite(results["hurst"]).reshape(-1, batch.shape[-1])
        logs = results["log_likelihood"]
        logs = np.nansum(logs.reshape(*known.shape, *logs.shape[1:]), axis=1)
        pooled = _fill_in(
            self._blank(len(known)), self._summary(with_one_noise(logs, known.shape[1]))
        )
        # Both SDs are pooled as a root mean square. ``hypot`` avoids overflow.
        for name in ("sigma", "noise_sigma"):
            values = np.nan_to_num(results[name]).reshape(known.shape)
            pooled[name][:] = np.hypot.reduce(values, axis=1) / np.sqrt(
                known.sum(axis=1).clip(1)
            )
        pooled.update(
            spreads=results["spreads"].reshape(known.shape).sum(axis=1),
            log_likelihood=logs,
            alpha=pooled["hurst"] + (self.signal == "fbm"),
            signal=self.signal,
            model=results["model"].reshape(known.shape)[
                np.arange(len(known)), known.argmax(axis=1)
            ],
        ).reject("", ~known.any(axis=1))
        pooled.update(n_points=results["n_points"].reshape(*known.shape, 2).max(axis=1))
        pooled.notes, pooled.shape, pooled.pooled_axis = results.notes, batch.shape[:-1], -1
        heterogeneous = are_heterogeneous(
            *(results[name].reshape(known.shape) for name in ("hurst", "stderr"))
        )
        results.note(
            np.flatnonzero(heterogeneous)
            * known.shape[1],  # a note names a case's first channel
            DoubtfulEstimateWarning,
            "the channels of this case do not share one H, so its interval is too narrow; pass "
            "pool_channels=False",
        )
        return pooled

    def _store(self, results: Results, batch: Batch) -> None:
        logs = results.values.pop("log_likelihood")[np.isfinite(results["hurst"])]
        spreads = results.values.pop("spreads")
        if spreads.sum() > _SIGN_TEST_Z_LIMIT * np.linalg.norm(spreads):
            warn(
                "BayesianHurst: the series end further from the mean than they begin, so they "
                'look like positions, not steps; pass signal="fbm" instead.',
                SignalTypeWarning,
            )
        super()._store(results, batch)
        pooled = self._summary(pool(logs)[None] if len(logs) else np.nan * HURSTS[None])
        self.grid_, self.pooled_posterior_ = CENTRES.copy(), pooled.masses[0]
        self.pooled_hurst_, self.pooled_stderr_ = float(pooled.mean[0]), float(pooled.sd[0])
        self.pooled_interval_ = pooled.interval[0]
        if are_heterogeneous(results["hurst"][None], results["stderr"][None])[0]:
            warn(
                "BayesianHurst: the series do not share one H, so pooled_interval_ is too "
                "narrow; the results of each series hold. To compare groups use "
                "inference.difference_test; for H alone, predict gives no such warning.",
                DoubtfulEstimateWarning,
            )
        is_at_bound = (
            at_bound(self.pooled_interval_).any() and self.pooled_stderr_ < _MAX_SD_AT_BOUND
        )
        if is_at_bound and not results.noted(SignalTypeWarning).any():
            warn(
                f"BayesianHurst: the pooled H sits at its bound, so "
                f'signal="{self.signal}" may be wrong.',
                SignalTypeWarning,
            )


def _fill_in(results: Results, found: Summary) -> Results:
    return results.update(
        hurst=found.mean, stderr=found.sd, interval=found.interval, posterior=found.masses
    )


def _n_missing(noise: Rows) -> np.ndarray:
    return noise.n - noise.n_observed
