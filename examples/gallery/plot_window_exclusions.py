"""
A grid search over window exclusions
====================================

The data are simulated fBm. The smallest windows bias a scaling plot and the largest add
noise. Known values of H show how many of each to leave out.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import GridSearchCV

from skhurst import ScaledWindowedVariance
from skhurst.datasets import make_fbm
from skhurst.model_selection import WindowExclusionSearch
from skhurst.plotting import ExclusionDisplay, ScalingDisplay

known = np.resize(np.arange(2, 10) / 10, 400)
paths, fresh = (make_fbm(400, hurst=known, random_state=seed) for seed in (0, 1))
method = ScaledWindowedVariance(detrend="linear")

grid = {"exclude_small": range(1, 4), "exclude_large": range(5)}
search = GridSearchCV(method, grid).fit(paths, known)
everything = ScaledWindowedVariance(detrend="linear", exclude_small=0, exclude_large=0)
print(search.best_params_)
for name, estimator in [("excluding nothing", everything), ("the search's choice", search)]:
    print(f"RMSE on fresh series, {name}: {np.sqrt(-estimator.score(fresh, known)):.3f}")

# %%
# ``WindowExclusionSearch`` needs no labels: it simulates at the length of your series.

path = fresh[5]
search = WindowExclusionSearch(method, **grid).fit(path)
_, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
ExclusionDisplay.from_estimator(search, ax=left)
ScalingDisplay.from_estimator(search.best_estimator_, path, ax=right)
plt.show()
