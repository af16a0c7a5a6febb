"""
Raw series, told nothing
========================

The first series is simulated: fGn with H = 0.7, a season, a shift and one -999. The second
is real: weekly CO2 at Mauna Loa, gaps and all. Less its trend and its season, it is a noise
within a year and a walk over longer times.
"""

import matplotlib.pyplot as plt
import numpy as np

from skhurst import AutoHurst, ScalingRanges
from skhurst.datasets import load_co2, make_fgn
from skhurst.plotting import CleanDisplay, ScalingRangesDisplay
from skhurst.preprocessing import Clean

days = np.arange(3650)
messy = make_fgn(1, days.size, hurst=0.7, random_state=0)[0]
messy += 2 * np.sin(2 * np.pi * days / 365) + 3 * (days > 2200)
messy[800] = -999

_, (left, right) = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")
auto = AutoHurst().fit(messy)
low, high = auto.alpha_interval_
title = f"Simulated, α = 0.70. AutoHurst: {auto.alpha_:.2f} ({low:.2f} to {high:.2f})"
CleanDisplay.from_estimator(Clean(), messy, name=title, ax=left)
display = ScalingRangesDisplay.from_estimator(
    ScalingRanges(), load_co2().data, name="CO2 at Mauna Loa: ScalingRanges", ax=right
)
display.local_ax_.set_xlabel("period (weeks)")
plt.show()
