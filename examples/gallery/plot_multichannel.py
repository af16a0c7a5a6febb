"""
Classifying multichannel signals
================================

The data are simulated: 120 recordings of four channels, in volts, as an EEG might be.
The two groups differ only in the H of channels 1 and 3.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skhurst.datasets import make_fgn
from skhurst.feature_extraction import HurstFeatures

rng = np.random.default_rng(0)
group = np.arange(120) % 2
hurst = 0.65 + 0.08 * np.outer(group, [0, 1, 0, -1]) + rng.normal(0, 0.03, (120, 4))
X = make_fgn(480, hurst=hurst.ravel(), sigma=1e-5, random_state=rng).reshape(120, 4, -1)

features = HurstFeatures(
    methods=["whittle"], features=["alpha"], short_range=None, long_range=None
)
model = make_pipeline(features, StandardScaler(), LogisticRegression())
scores = cross_val_score(model, X, group, cv=5)
print(f"accuracy under cross-validation: {scores.mean():.2f} +- {scores.std():.2f}")

# %%
# The weights point at the two channels that differ.

model.fit(X, group)
_, ax = plt.subplots(figsize=(6.4, 3), layout="constrained")
ax.barh(model[:-1].get_feature_names_out(), model[-1].coef_[0], color="#0072B2")
ax.set(xlabel="weight in the logistic regression", ylabel="Whittle's α of each channel")
ax.invert_yaxis()
plt.show()
