"""What the displays share: colours, axes and the late import of matplotlib."""

from typing import Any

import numpy as np

from .._base.extras import import_extra

# These come from Okabe and Ito's palette for colour-blind readers, apart from the greys. The
# plots also use different markers and dashes.
BLUE, VERMILION, SKY, GREY = "#0072B2", "#D55E00", "#56B4E9", "#767676"
PALETTE = BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", SKY, "#000000"
SILVER = "#B4B4B4"  # for a series that is drawn behind what was fitted to it


def new_figure(width: float, height: float) -> Any:
    pyplot = import_extra("matplotlib.pyplot", "plot")
    return pyplot.figure(figsize=(width, height), layout="constrained")


def plain(text: object) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return str(text).replace("$", r"\$")


def require_estimate(hurst: Any) -> None:
    if np.isnan(hurst).all():
        raise ValueError("There is nothing to plot: x has no estimate. The warning says why.")


class Display:
    """A plot on one pair of axes."""

    def _draw(self, ax: Any) -> None:
        raise NotImplementedError

    def plot(self, ax: Any = None) -> Any:
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw; None makes a new figure.

        Returns
        -------
        display : object
            This display, with ``ax_``, ``figure_`` and its artists set.
        """
        self.ax_ = new_figure(6.4, 4.2).subplots() if ax is None else ax
        self.figure_ = self.ax_.figure
        self._draw(self.ax_)
        return self
