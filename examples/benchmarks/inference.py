"""The functions that follow from H, on a thousand series of 100 points."""

from scipy.stats import pearsonr
from timing import heading, row, seconds, start

from skhurst import DFA, AutoHurst
from skhurst.datasets import make_fgn, make_surrogates
from skhurst.inference import correlation_test, difference_test, estimate_mean, estimate_trend
from skhurst.model_selection import required_length

X, Y = (make_fgn(1000, 100, hurst=0.7, random_state=seed) for seed in (0, 1))
TASKS = {
    "a loop over `scipy.stats.pearsonr`": lambda: list(map(pearsonr, X, Y)),
    "`AutoHurst().predict`": lambda: AutoHurst().predict(X),
    "`estimate_mean`": lambda: estimate_mean(X),
    "`correlation_test`": lambda: correlation_test(X, Y),
    "`correlation_test`, prewhitened": lambda: correlation_test(X, Y, prewhiten=True),
    "`difference_test`, two groups by DFA": lambda: difference_test(X, Y, DFA()),
    "`difference_test`, pair by pair": lambda: list(map(difference_test, X, Y)),
    "`make_surrogates`, 1,000 of one record": lambda: make_surrogates(X[0], 1000),
    "`make_surrogates`, 100 of each record": lambda: make_surrogates(X),
    "`required_length`": required_length,
}

if __name__ == "__main__":
    start()
    heading("Call", "Seconds", "Times the loop")
    times = seconds(*TASKS.values(), rounds=3)
    for name, taken in zip(TASKS, times, strict=True):
        row([name, f"{taken:.2f}", f"{taken / times[0]:.2g}"])
    for n in (21, 40):
        field = make_fgn(100_000, n, hurst=0.7, random_state=0)
        (taken,) = seconds(lambda field=field: estimate_trend(field), rounds=1)
        row(
            [
                f"`estimate_trend`, 100,000 series of {n}",
                f"{taken:.0f}",
                f"{taken / times[0]:.0f}",
            ]
        )
