"""
Classifying series by how they scale
====================================

The data are simulated: 200 series of four kinds, each with its own length, units and H.
Their profiles over scale tell the kinds apart, with no scaler and no imputer.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import sawtooth
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skhurst.datasets import make_fgn
from skhurst.feature_extraction import ScalingFeatures
from skhurst.plotting import ProfileDisplay

rng = np.random.default_rng(0)


def simulate(kind: str) -> np.ndarray:
    n = int(rng.integers(1000, 2000))
    noise, slow = make_fgn(2, n, hurst=[rng.uniform(0.6, 0.8), 0.95], random_state=rng)
    series = {
        "plain": noise,
        "bursts": noise * np.exp(0.7 * slow),
        "sawtooth": noise + sawtooth(2 * np.pi * np.arange(n) / rng.uniform(20, 30)),
        "skewed": np.exp(0.4 * noise),
    }[kind]
    return 10 ** rng.uniform(-3, 3) * series


y = np.tile(["plain", "bursts", "sawtooth", "skewed"], 50)
X = [simulate(kind) for kind in y]

model = make_pipeline(ScalingFeatures(), ExtraTreesClassifier(random_state=0))
print(f"accuracy with ScalingFeatures: {cross_val_score(model, X, y).mean():.2f}")

# %%
# The profiles show what the model goes by. Bursts raise the intermittency and the
# modulation, the sawtooth bends α and breaks the symmetry in time, and a skewed series
# moves more where it is high.

ProfileDisplay.from_estimator(ScalingFeatures(), X, y)
plt.show()
