"""
Prices with a change of regime
==============================

The prices are simulated. Their returns are independent (H = 0.5) for 1,500 days, then
persistent (H = 0.75). A trailing window sees the change, one window late.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skhurst import Whittle
from skhurst.datasets import make_fgn
from skhurst.feature_extraction import RollingHurst
from skhurst.plotting import RollingHurstDisplay

returns = make_fgn(2, 1500, hurst=[0.5, 0.75], sigma=0.005, random_state=0).ravel()
days = pd.bdate_range("2010-01-01", periods=returns.size)
log_price = pd.Series(np.log(100) + returns.cumsum(), index=days, name="log price")

rolling = RollingHurst(Whittle(signal="fbm"), window=250)
hurst = rolling.transform(log_price)
print(f"mean H before the change: {hurst[:1500].mean():.2f}; after: {hurst[1750:].mean():.2f}")

display = RollingHurstDisplay.from_estimator(rolling, log_price)
for ax in display.ax_:
    ax.axvline(days[1500], color="black", linestyle="--", linewidth=1)
plt.show()
