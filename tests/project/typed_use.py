"""A user's script, which .ci/run gives to pyright and mypy. Each "ignore" must be needed."""

# pyright: reportUnnecessaryTypeIgnoreComment=error
from sklearn.pipeline import make_pipeline

from skhurst import DFA, AutoHurst, CalibratedHurst, Whittle
from skhurst.datasets import make_fgn
from skhurst.feature_extraction import RollingHurst
from skhurst.preprocessing import Clean, Detrend

X = make_fgn(3, hurst=0.7, random_state=0)
auto = AutoHurst(signal="fgn", n_jobs=2).fit(X)
print(auto.hurst_.mean(), auto.alpha_interval_[:, 0], auto.flags_, auto.doubtful_)
print(DFA(order=2, windows=[8, 16, 32]).fit(X).scales_, Whittle().fit(X[0]).stderr_ + 1)
print(RollingHurst(Whittle(), window=100).transform(X[0]), Clean().fit(X).periods_)
print(CalibratedHurst(make_pipeline(Detrend(), DFA()), n_simulations=20).fit(X).interval_)


def mistakes() -> None:
    DFA(2)  # pyright: ignore
    DFA(order="two")  # type: ignore
    RollingHurst(Whittle(), 100)  # pyright: ignore
    Whittle(hurst_=0.5)  # pyright: ignore
