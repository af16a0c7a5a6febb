"""The columns of ``ScalingFeatures`` over scale, by class."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
from sklearn.base import clone

from .._base.declaration import as_worker
from .._base.results import Results
from .._base.series import run, time_axis_of
from .._input.batch import Batch
from .._input.parameters import check, instance
from .._input.read import TimeAxis, as_batch, trimmed
from ..exceptions import UndefinedEstimateWarning
from ..feature_extraction import ScalingFeatures
from ..feature_extraction._scaling_features.profiles import Column
from ._canvas import BLUE, GREY, SKY, VERMILION, new_figure, plain

# Six colours from Okabe and Ito's palette, and grey. With five markers, they give 35 distinct
# styles, one for each class.
_COLOURS = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", SKY, GREY)
_MARKERS = "os^Dv"
_PANELS_ACROSS = 3
_LEGEND_COLUMNS = 5


def _quartiles(table: np.ndarray) -> np.ndarray:
    """Return the three quartiles of each column, ignoring NaN."""
    filled = ~np.isnan(table).all(axis=0)
    quartiles = np.full((3, table.shape[1]), np.nan)
    quartiles[:, filled] = np.nanquantile(table[:, filled], [0.25, 0.5, 0.75], axis=0)
    return quartiles


def _drop_long_scales(results: Results, batch: Batch, names: np.ndarray) -> None:
    """Set to NaN the features at scales that a series is too short for.

    They repeat the value of a shorter scale, and would be drawn as a false plateau.
    """
    parts = (name.partition("_") for name in names)
    spans = [Column(family, int(scale)).span if scale else 0 for family, _, scale in parts]
    lengths = np.array([trimmed(series).size for series in batch.series()])
    repeated = (lengths[:, None] < spans) & ~np.isnan(results["features"])
    results["features"][repeated] = np.nan
    results.note(
        repeated.any(axis=1),
        UndefinedEstimateWarning,
        f"too short for the largest scales, which need {max(spans)} points and are not drawn; "
        "$pass_longer or smaller scales",
    )


def _classes(y: Any, n_cases: int) -> tuple[list[Any], np.ndarray]:
    """Return the distinct labels, and the index of each case's label among them."""
    if y is None:
        return ["all series"], np.zeros(n_cases, dtype=int)
    if (y := np.asarray(y)).shape != (n_cases,):
        raise ValueError(f"y must hold {n_cases} labels, one per case; got shape {y.shape}.")
    try:
        labels, codes = np.unique(y, return_inverse=True)
    except TypeError:  # strings cannot be sorted together with missing labels
        labels, codes = np.unique(y.astype(str), return_inverse=True)
    if labels.size > (most := len(_COLOURS) * len(_MARKERS)):
        raise ValueError(
            f"y must hold at most {most} classes; got {labels.size}. Group its values into "
            "fewer classes."
        )
    return labels.tolist(), codes


@dataclass(kw_only=True, eq=False, repr=False)
class ProfileDisplay:
    """Each family of ``ScalingFeatures`` against scale, with each class's median and quartiles.

    Parameters
    ----------
    scales : dict of ndarray
        The scales of each family.
    quartiles : dict of ndarray of shape (n_classes, 3, n_scales)
        For each family: the lower quartile, the median and the upper quartile.
    classes : sequence
        The labels.
    name : str, default=""
        The title.

    Attributes
    ----------
    axes_, figure_, lines_, bands_, legend_ : matplotlib objects
        Set by :meth:`plot`. ``axes_`` holds one Axes per family; ``lines_`` and ``bands_``
        map each family to a list with one artist per class.

    Examples
    --------
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.feature_extraction import ScalingFeatures
    >>> from skhurst.plotting import ProfileDisplay
    >>> hurst = [0.3, 0.8] * 20
    >>> X = make_fgn(40, hurst=hurst, random_state=0)
    >>> display = ProfileDisplay.from_estimator(ScalingFeatures(), X, hurst)
    >>> display.quartiles["alpha"][:, 1, 0].round(1)
    array([0.3, 0.8])
    """

    scales: Mapping[str, np.ndarray]
    quartiles: Mapping[str, np.ndarray]
    classes: Sequence[Any]
    name: str = ""

    @classmethod
    def from_estimator(
        cls,
        estimator: ScalingFeatures,
        X: Any,
        y: Any = None,
        *,
        name: str = "",
        ax: Any = None,
        time_axis: TimeAxis = None,
    ) -> "ProfileDisplay":
        """Compute the features, and plot them by class.

        Parameters
        ----------
        estimator : ScalingFeatures
            The scales and the families. It need not be fitted, and is not changed.
        X : array-like
            The series. The channels of a case count as series of its class.
        y : array-like of shape (n_cases,), default=None
            The class of each case; None makes one class of all.
        name : str, default=""
            The title.
        ax : matplotlib Axes or array of them, default=None
            Where to draw: one for each family.
        time_axis : int or str, default=None
            The axis of time, or its name, if not the estimator's own.

        Returns
        -------
        display : ProfileDisplay
            The drawn display.
        """
        check("estimator", estimator, instance(ScalingFeatures, "a ScalingFeatures"))
        # A clone is used, because an estimator that was fitted to channels would prefix the
        # feature names.
        worker = as_worker(clone(estimator))
        batch = as_batch(X, time_axis_of(worker, time_axis))
        classes, codes = _classes(y, batch.shape[0] if batch.shape else 1)
        names, results = worker.get_feature_names_out(), run(worker, batch)
        _drop_long_scales(results, batch, names)
        table = results.warn(batch, "ScalingFeatures")["features"]
        if np.isnan(table).all():
            raise ValueError(
                "There is nothing to plot: X has no features. The warning says why."
            )
        codes = codes.repeat(len(table) // len(codes))
        found = np.array([_quartiles(table[codes == code]) for code in range(len(classes))])
        scales, quartiles = {}, {}
        for family in estimator.families:
            sizes, columns = np.array(
                sorted(
                    (int(column.partition("_")[2]), position)
                    for position, column in enumerate(names)
                    if column.startswith(f"{family}_")
                )
            ).T
            scales[family], quartiles[family] = sizes, found[:, :, columns]
        return cls(scales=scales, quartiles=quartiles, classes=classes, name=name).plot(ax)

    def plot(self, ax: Any = None) -> "ProfileDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes or array of them, default=None
            Where to draw: one for each family. None makes a new figure.

        Returns
        -------
        display : ProfileDisplay
            This display, with ``axes_``, ``figure_`` and its artists set.
        """
        count = len(self.scales)
        self.axes_ = self._new_axes() if ax is None else np.ravel(ax)
        if self.axes_.size != count:
            raise ValueError(
                f"ax must hold {count} Axes, one per family; got {self.axes_.size}."
            )
        self.figure_ = self.axes_[0].figure
        self.lines_: dict[str, list[Any]] = {}
        self.bands_: dict[str, list[Any]] = {}
        for family, panel in zip(self.scales, self.axes_, strict=True):
            self._draw(family, panel)
        # Older matplotlib drops a label that starts with "_", so the texts are set afterwards.
        entries = next(iter(self.lines_.values())), ["class"] * len(self.classes)
        if ax is None:
            self.figure_.suptitle(plain(self.name))
            self.legend_ = self.figure_.legend(
                *entries, loc="outside lower center", ncols=_LEGEND_COLUMNS, frameon=False
            )
        else:  # the figure belongs to the user, so only the given axes are changed
            self.axes_[0].set_title(plain(self.name))
            self.legend_ = self.axes_[0].legend(*entries, frameon=False)
        for text, label in zip(self.legend_.get_texts(), self.classes, strict=True):
            text.set_text(plain(label))
        return self

    def _new_axes(self) -> np.ndarray:
        count = len(self.scales)
        across, down = min(count, _PANELS_ACROSS), ceil(count / _PANELS_ACROSS)
        figure = new_figure(max(3.2 * across, 6.4), 2.6 * down + 1)
        return np.array([figure.add_subplot(down, across, i + 1) for i in range(count)])

    def _draw(self, family: str, ax: Any) -> None:
        scales, self.lines_[family], self.bands_[family] = self.scales[family], [], []
        for i, (low, median, high) in enumerate(self.quartiles[family]):
            colour, marker = _COLOURS[i % len(_COLOURS)], _MARKERS[i % len(_MARKERS)]
            self.lines_[family] += ax.plot(scales, median, color=colour, marker=marker, ms=4)
            self.bands_[family].append(
                ax.fill_between(scales, low, high, color=colour, alpha=0.15, lw=0)
            )
        ax.set_xscale("log", base=2)
        ax.set_xticks(scales, [str(scale) for scale in scales])
        ax.minorticks_off()
        ax.set(xlabel="scale (points)", ylabel=family)
