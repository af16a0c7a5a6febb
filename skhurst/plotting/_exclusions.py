"""The heat map of error over window exclusions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input.parameters import Rule, check
from ._canvas import VERMILION, Display, plain

_ENDS = ("exclude_small", "exclude_large")
_SEARCH = Rule(
    "a fitted WindowExclusionSearch, or GridSearchCV over exclude_small and exclude_large",
    lambda search: all(len(_keys(search, end)) == 1 for end in _ENDS),
)
_SCORERS = {
    "neg_root_mean_squared_error": "RMSE of H",
    "neg_mean_absolute_error": "mean absolute error of H",
    "neg_median_absolute_error": "median absolute error of H",
}


def _keys(search: Any, end: str) -> list[str]:
    """Return the searched parameters named ``end``, such as ``dfa__exclude_small``."""
    keys = (key.removeprefix("param_") for key in getattr(search, "cv_results_", ()))
    return [key for key in keys if key.rpartition("__")[2] == end]


def _axis(search: Any, end: str) -> tuple[np.ndarray, list[int]]:
    """Return the values that were tried, numbers first, and each candidate's place in them."""
    (key,) = _keys(search, end)
    tried = [params.get(key, "auto") for params in search.cv_results_["params"]]
    values = sorted(set(tried), key=lambda value: np.inf if value == "auto" else value)
    return np.array(values, object if "auto" in values else int), list(map(values.index, tried))


def _errors(search: Any) -> tuple[np.ndarray, str]:
    """Return each candidate's error, which is least for the best, and the error's name."""
    scoring, metric = getattr(search, "scoring", None), "score"
    if "mean_test_score" not in search.cv_results_:  # several metrics
        metric = search.refit if isinstance(search.refit, str) else next(iter(scoring or ()))
        scoring = scoring[metric] if isinstance(scoring, Mapping) else metric
    errors = -np.asarray(search.cv_results_[f"mean_test_{metric}"])
    if scoring in (None, "neg_mean_squared_error"):
        # A candidate that gives no estimate is scored with a squared error of 1.
        return np.sqrt(np.where(errors < 1, errors, np.nan)), "RMSE of H"
    return errors, _SCORERS.get(scoring, "minus the score")


@dataclass(kw_only=True, eq=False, repr=False)
class ExclusionDisplay(Display):
    """The RMSE of H for each pair of exclusions, with the best one marked.

    Parameters
    ----------
    exclude_small, exclude_large : ndarray
        The counts that were tried.
    rmse : ndarray of shape (len(exclude_small), len(exclude_large))
        NaN where a pair gives no estimate. With another scorer, it holds that scorer's error.
    quantity : str, default="RMSE of H"
        The label of the colour bar.

    Attributes
    ----------
    ax_, figure_, image_, best_ : matplotlib objects
        Set by :meth:`plot`.

    Examples
    --------
    >>> from skhurst.datasets import make_fbm
    >>> from skhurst.model_selection import WindowExclusionSearch
    >>> from skhurst.plotting import ExclusionDisplay
    >>> search = WindowExclusionSearch().fit(make_fbm(1, 256, hurst=0.7, random_state=0))
    >>> ExclusionDisplay.from_estimator(search).rmse.shape
    (7, 7)
    """

    exclude_small: np.ndarray
    exclude_large: np.ndarray
    rmse: np.ndarray
    quantity: str = "RMSE of H"

    @classmethod
    def from_estimator(cls, search: Any, *, ax: Any = None) -> "ExclusionDisplay":
        """Plot the results of a search.

        Parameters
        ----------
        search : WindowExclusionSearch or GridSearchCV
            Fitted. If it varied other parameters too, each pair shows its best.
        ax : matplotlib Axes, default=None
            Where to draw.

        Returns
        -------
        display : ExclusionDisplay
            The drawn display.
        """
        check("search", search, _SEARCH)
        (small, rows), (large, columns) = (_axis(search, end) for end in _ENDS)
        rmse, (errors, quantity) = np.full((small.size, large.size), np.nan), _errors(search)
        np.fmin.at(rmse, (rows, columns), errors)
        if np.isnan(rmse).all():
            raise ValueError("No pair gave an estimate; search on longer series.")
        return cls(exclude_small=small, exclude_large=large, rmse=rmse, quantity=quantity).plot(
            ax
        )

    def _draw(self, ax: Any) -> None:
        least, most = np.nanmin(self.rmse), np.nanmax(self.rmse)
        # The colour scale is capped, or the worst pairs would hide the differences between the
        # good ones.
        top = min(most, least + 2 * abs(least))
        self.image_ = ax.imshow(
            self.rmse, origin="lower", aspect="auto", cmap="cividis_r", vmin=least, vmax=top
        )
        ax.figure.colorbar(
            self.image_,
            ax=ax,
            label=plain(self.quantity),
            extend="max" if most > top else "neither",
        )
        for (row, column), value in np.ndenumerate(self.rmse):
            if np.isfinite(value):
                colour = "white" if value > (least + top) / 2 else "black"
                ax.text(
                    column,
                    row,
                    f"{value:.3f}".lstrip("0"),
                    ha="center",
                    va="center",
                    color=colour,
                    fontsize=9,
                )
        row, column = divmod(int(np.nanargmin(self.rmse)), self.rmse.shape[1])
        (self.best_,) = ax.fill(
            column + np.array([-0.5, 0.5, 0.5, -0.5]),
            row + np.array([-0.5, -0.5, 0.5, 0.5]),
            fill=False,
            edgecolor=VERMILION,
            linewidth=3,
        )
        ax.set_xticks(range(self.exclude_large.size), self.exclude_large)
        ax.set_yticks(range(self.exclude_small.size), self.exclude_small)
        ax.set(
            xlabel="largest sizes excluded",
            ylabel="smallest sizes excluded",
            title=f"Best: exclude_small={self.exclude_small[row]}, "
            f"exclude_large={self.exclude_large[column]}",
        )
