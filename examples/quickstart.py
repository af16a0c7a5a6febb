"""Give AutoHurst raw records and simulated series; print what it finds in each."""

import warnings

import numpy as np

from skhurst import AutoHurst, ScalingRanges
from skhurst.datasets import load_co2, load_nile, load_sunspots, make_fbm, make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning

days = np.arange(3650)
messy = make_fgn(1, days.size, hurst=0.7, random_state=0)[0]
messy += 2 * np.sin(2 * np.pi * days / 365) + 3 * (days > 2200)
messy[800] = -999

series = {
    "Weekly CO2 at Mauna Loa": load_co2().data,
    "Yearly sunspots": load_sunspots().data,
    "Yearly Nile flow at Aswan": load_nile().data,
    "Simulated fGn, H = 0.7, with a season, a shift and a -999": messy,
    "Simulated fGn, H = 0.8": make_fgn(1, 2000, hurst=0.8, random_state=1)[0],
    "Simulated fBm, H = 0.3": make_fbm(1, 4096, hurst=0.3, random_state=2)[0],
}
warnings.simplefilter("ignore", DoubtfulEstimateWarning)  # the doubts are printed below
auto = AutoHurst().fit(list(series.values()))

HANDLED = ("trend", "shifts", "cycles", "outliers", "bend", "gaps")
for row, name in enumerate(series):
    (low, high), flags = auto.alpha_interval_[row], auto.flags_[row]
    print(f"{name}: {auto.signal_[row]}, H = {auto.hurst_[row]:.2f}")
    print(f"  alpha = {auto.alpha_[row]:.2f} (95% interval {low:.2f} to {high:.2f})")
    print(f"  found: {', '.join(flag for flag in flags if flag in HANDLED) or 'nothing'}")
    if auto.doubtful_[row]:
        print(f"  in doubt: {', '.join(flag for flag in flags if flag not in HANDLED)}")
    print()

ranges = ScalingRanges().fit(load_co2().data)
print("Ranges of scales in the CO2 record, short ones first:")
for number in range(ranges.n_ranges_):
    low, high = ranges.alpha_intervals_[number]
    print(f"  alpha = {ranges.alphas_[number]:.2f} ({low:.2f} to {high:.2f})")
    if number < ranges.n_ranges_ - 1:
        low, high = ranges.crossover_intervals_[number]
        print(
            f"  a crossover at {ranges.crossovers_[number]:.0f} weeks ({low:.0f} to {high:.0f})"
        )
print()
print("For any of these in words, print(skhurst.inference.diagnose(x)).")
