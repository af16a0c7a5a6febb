"""
The Nile: why classical statistics are too sure
===============================================

The data are real: 100 years of flow at Aswan. Wet years follow wet years, so a century
sees only part of the river's range. The classical σ is therefore too small, and the
classical error of the mean, σ / √n, far too small. It should be σ / n^(1 - H), and as
one century leaves H unsure, the interval must be wider still.
"""

import matplotlib.pyplot as plt
import numpy as np

from skhurst import DFA, LSSD, LSV, BayesianHurst, MaximumLikelihood, RescaledRange, Whittle
from skhurst.datasets import load_nile
from skhurst.inference import estimate_mean
from skhurst.plotting import ComparisonDisplay, ScalingDisplay

nile = load_nile()
flow = nile.data
found = estimate_mean(flow)
classical = flow.mean() + 1.96 * flow.std(ddof=1) / np.sqrt(flow.size) * np.array([-1, 1])

print(found)
print(f"Classical: sigma {flow.std(ddof=1):.0f}, and a mean within {classical.round()}.")
print(f"The century is worth {found.effective_size:.0f} independent years.")

# %%
# The long-run mean could lie anywhere in the wide band.

_, ax = plt.subplots(figsize=(7.5, 3.6), layout="constrained")
ax.plot(nile.time, flow, color="black", linewidth=1)
ax.axhspan(*found.interval, color="#56B4E9", alpha=0.5, label="with long memory")
ax.axhspan(*classical, color="#D55E00", alpha=0.5, label="classical")
ax.set(xlabel="year", ylabel="flow (10⁸ m³)")
ax.legend(title="95% interval of the mean", ncols=2)

# %%
# The climacogram shows why. Means of independent years would fall with a slope of -0.5.

ScalingDisplay.from_estimator(LSSD(), flow)

# %%
# On so short a record every method's interval is wide. DFA stands apart at 0.5 because most of
# the memory here is one event, the drop of 1899. On 100 points DFA uses windows of 8, 16 and 32
# years. The drop lies four years from the end of a window, where the fitted line absorbs it, so
# DFA sees the river without it. With the drop taken out, ML gives 0.56. One century cannot
# say whether such drops are the river's long memory or a single change.

methods = {
    "ML": MaximumLikelihood(),
    "Bayesian": BayesianHurst(),
    "Whittle": Whittle(),
    "LSSD": LSSD(),
    "LSV": LSV(),
    "R/S": RescaledRange(),
    "DFA": DFA(),
}
ComparisonDisplay.from_estimators(methods, flow)
plt.show()
