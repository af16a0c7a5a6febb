"""
The Nile: why classical statistics are too sure
===============================================

The data are real: 100 years of flow at Aswan. Wet years follow wet years, so a century
sees only part of the river's range. The classical σ is therefore too small, and the
classical error of the mean, σ / √n, far too small: it should be σ / n^(1 - H).
"""

import matplotlib.pyplot as plt
import numpy as np

from skhurst import DFA, LSSD, LSV, BayesianHurst, MaximumLikelihood, RescaledRange, Whittle
from skhurst.datasets import load_nile
from skhurst.plotting import ComparisonDisplay

nile = load_nile()
flow, n = nile.data, nile.data.size
ml = MaximumLikelihood().fit(flow)
classical_error = flow.std(ddof=1) / np.sqrt(n)
honest_error = ml.sigma_ / n ** (1 - ml.hurst_)

print(f"H = {ml.hurst_:.2f} +- {ml.stderr_:.2f}")
print(f"sigma: classical {flow.std(ddof=1):.0f}, with long memory {ml.sigma_:.0f}")
print(f"  by LSSD, which is less biased on short series: {LSSD().fit(flow).sigma_:.0f}")
print(
    f"error of the mean: classical {classical_error:.0f}, with long memory {honest_error:.0f}"
)
print(f"The century is worth {n ** (2 - 2 * ml.hurst_):.0f} independent years.")

# %%
# The long-run mean could lie anywhere in the wide band.

_, ax = plt.subplots(figsize=(7.5, 3.6), layout="constrained")
ax.plot(nile.time, flow, color="black", linewidth=1)
for mean, error, label, colour in [
    (ml.mean_, honest_error, "with long memory", "#56B4E9"),
    (flow.mean(), classical_error, "classical", "#D55E00"),
]:
    ax.axhspan(mean - 1.96 * error, mean + 1.96 * error, color=colour, alpha=0.5, label=label)
ax.set(xlabel="year", ylabel="flow (10⁸ m³)")
ax.legend(title="95% interval of the mean", ncols=2)

# %%
# On so short a record every method's interval is wide. DFA stands apart at 0.5 because most of
# the memory here is one event, the drop of 1899. On 100 points DFA uses windows of 8, 16 and 32
# years. The drop lies four years from the end of a window, where the fitted line absorbs it, so
# DFA sees the river without it. With the drop taken out, ML gives 0.56. One century cannot
# say whether such drops are the river's long memory or a single change.

methods = {
    "ML": ml,
    "Bayesian": BayesianHurst(),
    "Whittle": Whittle(),
    "LSSD": LSSD(),
    "LSV": LSV(),
    "R/S": RescaledRange(),
    "DFA": DFA(),
}
ComparisonDisplay.from_estimators(methods, flow)
plt.show()
