"""The heat map of error over window exclusions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.parameters import Rule, check
from ._canvas import VERMILION, Display

_SEARCH = Rule(
    "a fitted WindowExclusionSearch, or GridSearchCV over exclude_small and exclude_large",
    lambda v: (
        {"param_exclude_small", "param_exclude_large"} <= set(getattr(v, "cv_results_", ()))
    ),
)


@dataclass(kw_only=True, eq=False, repr=False)
class ExclusionDisplay(Display):
    """The RMSE of H for each pair of exclusions, with the best one marked.

    Parameters
    ----------
    exclude_small, exclude_large : ndarray
        The counts that were tried.
    rmse : ndarray of shape (len(exclude_small), len(exclude_large))
        NaN where a pair gives no estimate.

    Attributes
    ----------
    ax_, figure_, image_, best_ : matplotlib objects
        Set by :meth:`plot`.

    Examples
    --------
    >>> from skhurst.datasets import make_fbm
    >>> from skhurst.model_selection import WindowExclusionSearch
    >>> from skhurst.plotting import ExclusionDisplay
    >>> search = WindowExclusionSearch().fit(make_fbm(1, 128, hurst=0.7, random_state=0))
    >>> ExclusionDisplay.from_estimator(search).rmse.shape
    (6, 6)
    """

    exclude_small: np.ndarray
    exclude_large: np.ndarray
    rmse: np.ndarray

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
        results = search.cv_results_
        (small, rows), (large, columns) = (
            np.unique(np.asarray(results[f"param_exclude_{end}"]), return_inverse=True)
            for end in ("small", "large")
        )
        errors = -np.asarray(results["mean_test_score"])
        rmse = np.full((small.size, large.size), np.nan)
        np.fmin.at(rmse, (rows, columns), np.sqrt(np.where(errors < 1, errors, np.nan)))
        if np.isnan(rmse).all():
            raise ValueError("No pair gave an estimate; search on longer series.")
        return cls(exclude_small=small, exclude_large=large, rmse=rmse).plot(ax)

    def _draw(self, ax: Any) -> None:
        least, most = np.nanmin(self.rmse), np.nanmax(self.rmse)
        top = min(most, 3 * least)  # the hopeless pairs would hide the differences that matter
        self.image_ = ax.imshow(
            self.rmse, origin="lower", aspect="auto", cmap="cividis_r", vmin=least, vmax=top
        )
        ax.figure.colorbar(
            self.image_, ax=ax, label="RMSE of H", extend="max" if most > top else "neither"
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
                    fontsize=8,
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
