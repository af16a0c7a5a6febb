"""
Short, noisy particle tracks
============================

One track of 30 frames says little about H, and localisation error and camera blur both bias
what it says. The exact posterior allows for both, and pools the tracks.
"""

import matplotlib.pyplot as plt
import numpy as np

from skhurst import BayesianHurst
from skhurst.datasets import make_fbm
from skhurst.plotting import PosteriorDisplay

rng, hurst, substeps = np.random.default_rng(0), 0.65, 10
fine = make_fbm(2 * 300, 60 * substeps, hurst=hurst, sigma=substeps**-hurst, random_state=rng)
blurred = fine.reshape(300, 2, 60, substeps).mean(axis=3)  # the shutter is open all the time
seen = blurred + 0.8 * rng.standard_normal(blurred.shape)
tracks = [track[:, :n] for track, n in zip(seen, rng.integers(10, 61, 300), strict=True)]

# %%
# Both posteriors are of the same tracks, under two models. ``pool_channels`` gives x and y one
# H, and the dotted line is the truth.

naive = BayesianHurst(signal="fbm", pool_channels=True)
careful = BayesianHurst(signal="fbm", pool_channels=True, white_noise=True, exposure=1)

_, axes = plt.subplots(1, 3, figsize=(14, 4.2), layout="constrained", width_ratios=[2, 3, 3])
for x, y in tracks[:4]:
    axes[0].plot(x, y, ".-", linewidth=0.8, markersize=4)
axes[0].set(title="Four of 300 tracks", xlabel="x", ylabel="y")
for ax, method, name in [
    (axes[1], naive, "Fitted as pure fBm: biased"),
    (axes[2], careful, "Fitted with noise and blur"),
]:
    PosteriorDisplay.from_estimator(method, tracks, name=name, ax=ax)
    ax.axvline(hurst, color="black", linestyle=":", label="true H")
    ax.legend()
plt.show()
