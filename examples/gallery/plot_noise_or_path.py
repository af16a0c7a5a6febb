"""
Noise or path?
==============

The data are simulated: 1,024 points each of fGn and fBm, with H from 0.1 to 0.9.
``AutoHurst`` is told nothing. It names the kind, and its α is H for a noise and H + 1
for a path.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

from skhurst import AutoHurst
from skhurst.datasets import make_fbm, make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning

hurst = np.linspace(0.1, 0.9, 201)
noises, paths = (
    make_fgn(201, hurst=hurst, random_state=0),
    make_fbm(201, hurst=hurst, random_state=1),
)
with warnings.catch_warnings():
    warnings.simplefilter("ignore", DoubtfulEstimateWarning)  # the plot marks those series
    auto = AutoHurst().fit(np.vstack([noises, paths]))
truth = np.r_[hurst, hurst + 1]

_, axes = plt.subplot_mosaic(
    [["fgn", "all"], ["fbm", "all"]],
    figsize=(9, 3.8),
    width_ratios=[3, 2],
    layout="constrained",
)
for kind, row, X, colour, marker in [
    ("fgn", 150, noises, "#0072B2", "o"),
    ("fbm", 351, paths, "#D55E00", "^"),
]:
    axes[kind].plot(X[150], color=colour, linewidth=0.6)
    low, high = auto.alpha_interval_[row]
    verdict = f"{auto.signal_[row]}, {auto.alpha_[row]:.2f} ({low:.2f} to {high:.2f})"
    axes[kind].set(title=f"True α = {truth[row]:.2f}; AutoHurst: {verdict}", ylabel="value")
    named = auto.signal_ == kind
    axes["all"].plot(
        truth[named],
        auto.alpha_[named],
        marker,
        color=colour,
        markersize=2,
        label=f"named {kind}",
    )
doubted = truth[auto.doubtful_], auto.alpha_[auto.doubtful_]
axes["all"].plot(*doubted, "x", color="black", markersize=3, label="doubted")
axes["fbm"].set(xlabel="time (points)")
axes["all"].axline((0, 0), slope=1, color="black", linewidth=0.5)
axes["all"].set(xlabel="true α", ylabel="estimated α", title="402 simulated series")
axes["all"].legend(markerscale=3)
plt.show()
