"""
Sum, difference and detrend in a Pipeline
=========================================

The data are simulated: 200 paths of 1,024 points with H = 0.7, whose steps drift upwards.
Differencing gives back the steps, but their trend passes for memory, so H comes out too
high. Detrending the steps cures that. Detrending the path does not, because a line in the
steps is a parabola in the path. ``CumulativeSum`` then rebuilds a path for a method that
expects one.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import make_pipeline

from skhurst import DispersionalAnalysis, ScaledWindowedVariance
from skhurst.datasets import make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning
from skhurst.preprocessing import CumulativeSum, Detrend, Difference

HURST = 0.7
steps = make_fgn(200, 1024, hurst=HURST, random_state=0) + np.linspace(-1, 2, 1024)
paths = steps.cumsum(axis=1)

# Dispersional analysis takes a noise, and scaled windowed variance takes a path.
pipelines = [
    make_pipeline(Difference(), DispersionalAnalysis()),
    make_pipeline(Detrend(), Difference(), DispersionalAnalysis()),
    make_pipeline(Difference(), Detrend(), DispersionalAnalysis()),
    make_pipeline(Difference(), Detrend(), CumulativeSum(), ScaledWindowedVariance()),
]
with warnings.catch_warnings():
    warnings.simplefilter("ignore", DoubtfulEstimateWarning)  # two are wrong on purpose
    estimates = [pipeline.predict(paths) for pipeline in pipelines]

_, axes = plt.subplot_mosaic(
    [[stage, "estimates"] for stage in "0123"], figsize=(10, 5.5), layout="constrained"
)
series = paths[0]
axes["0"].plot(series, color="#0072B2", linewidth=0.8)
axes["0"].set(title="One of the paths", ylabel="value")
for stage, (_, step) in zip("123", pipelines[-1].steps[:-1], strict=True):
    series = step.fit_transform(series)
    axes[stage].plot(series, color="#0072B2", linewidth=0.6)
    axes[stage].set(title=f"after {type(step).__name__}", ylabel="value")
axes["3"].set(xlabel="time (points)")

right = axes["estimates"]
for row, (pipeline, found) in enumerate(zip(pipelines, estimates, strict=True)):
    names = " → ".join(type(step).__name__ for _, step in pipeline.steps)
    right.plot(found, row + np.linspace(-0.15, 0.15, found.size), ".", markersize=3)
    right.text(
        0.51, row - 0.25, f"{names}\nmean {found.mean():.2f}", size=8, backgroundcolor="white"
    )
right.axvline(HURST, color="black", linewidth=0.5)
right.set(xlim=(0.5, 1.05), ylim=(3.4, -0.6), yticks=[], xlabel="estimated H")
right.set(title=f"200 paths; the true H is {HURST}")
plt.show()
