"""
Diagnosing a real series
========================

The data are real: yearly sunspot numbers. Any method returns an H for them, and no H
describes them. ``diagnose`` says why: the eleven-year cycle is only quasi-periodic, and
the longer periods are too few for a firm answer.
"""

import matplotlib.pyplot as plt

from skhurst import RescaledRange
from skhurst.datasets import load_sunspots
from skhurst.inference import diagnose
from skhurst.plotting import DiagnosisDisplay, ScalingDisplay

sunspots = load_sunspots().data
report = diagnose(sunspots, name="sunspots")
print(report)
DiagnosisDisplay(report).plot()

# %%
# The classical pox plot barely shows the cycle, and its slope looks respectable.

ScalingDisplay.from_estimator(RescaledRange(blocks="overlapping"), sunspots)
plt.show()
