"""H and σ of a real series; the classifier in a Pipeline under a search; and raw records."""

import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skhurst import DFA, AutoHurst, BayesianHurst, SignalClassifier
from skhurst.datasets import load_co2, load_nile, make_fgn

fit = BayesianHurst().fit(load_nile().data)
print(f"The Nile's yearly flow has H = {fit.hurst_:.2f} and sigma = {fit.sigma_:.0f}.")
print(fit.summary(), end="\n\n")

# The classifier differences the paths, so that DFA gets only noises.
X = make_fgn(40, 1024, hurst=0.7, random_state=0)
X[::2] = X[::2].cumsum(axis=1)
grid = {"dfa__exclude_small": [0, 1, 2], "dfa__exclude_large": [0, 1, 2]}
search = GridSearchCV(make_pipeline(SignalClassifier(), DFA()), grid).fit(X, [0.7] * 40)
classifier, dfa = search.best_estimator_
paths = np.count_nonzero(classifier.signal_ == "fbm")
print(f"In a simulated batch, the classifier finds {len(X) - paths} noises and {paths} paths.")
print(f"The search chooses {search.best_params_}.")
print(f"With that their mean H is {dfa.hurst_.mean():.2f}, and the truth is 0.7.", end="\n\n")

days = np.arange(3650)
messy = make_fgn(1, days.size, hurst=0.7, random_state=0)[0]
messy += 2 * np.sin(2 * np.pi * days / 365) + 3 * (days > 2200)
messy[800] = -999
print("AutoHurst takes raw records, and says what it found in them.")
for name, x in {
    "Weekly CO2 at Mauna Loa": load_co2().data,
    "fGn of H = 0.7 with a season, a shift and a -999": messy,
}.items():
    auto = AutoHurst().fit(x)
    low, high = auto.alpha_interval_
    estimate = f"{auto.signal_}, alpha = {auto.alpha_:.2f} ({low:.2f} to {high:.2f})"
    print(f"  {name}: {estimate}; found: {', '.join(auto.flags_)}")
print("For any series in words, print(skhurst.diagnose(x)).")
