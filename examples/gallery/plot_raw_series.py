"""
Raw series, told nothing
========================

The first series is simulated: fGn with H = 0.7, a season, a shift and one -999. The second
is real: weekly CO2 at Mauna Loa, gaps and all. ``AutoHurst`` gets both as they are.
"""

import matplotlib.pyplot as plt
import numpy as np

from skhurst import AutoHurst
from skhurst.datasets import load_co2, make_fgn
from skhurst.plotting import CleanDisplay
from skhurst.preprocessing import Clean

days = np.arange(3650)
messy = make_fgn(1, days.size, hurst=0.7, random_state=0)[0]
messy += 2 * np.sin(2 * np.pi * days / 365) + 3 * (days > 2200)
messy[800] = -999

_, axes = plt.subplots(1, 2, figsize=(11, 3), layout="constrained")
for ax, name, x in zip(axes, ["True α = 0.70", "CO2"], [messy, load_co2().data], strict=True):
    auto = AutoHurst().fit(x)
    low, high = auto.alpha_interval_
    title = f"{name}. AutoHurst: α = {auto.alpha_:.2f} ({low:.2f} to {high:.2f})"
    CleanDisplay.from_estimator(Clean(), x, name=title, ax=ax)
plt.show()
