"""Cannon et al. (1997): the wrong signal, accuracy, the best exclusions, added noise."""

import numpy as np
import pandas as pd
from report import by_hurst, measure, show
from tqdm import tqdm

from skhurst import DispersionalAnalysis, ScaledWindowedVariance
from skhurst.datasets import make_fbm
from skhurst.model_selection import WindowExclusionSearch

VARIANTS = {name: ScaledWindowedVariance(detrend=name) for name in ("none", "linear", "bridge")}
HURST = [0.1, 0.3, 0.5, 0.7, 0.9]


def wrong_signal() -> None:
    methods = {
        "windowed variance": VARIANTS["none"],
        "dispersional": DispersionalAnalysis(shift=False, correct_bias=False),
    }
    found = measure(
        methods, process=["fgn", "fbm"], hurst=HURST, match_signal=False, n_series=500
    )
    show(
        "Mean on the right and the wrong signal, n = 1,024 (Fig. 4)",
        by_hurst(found, ["estimator", "process"], "mean"),
    )


def accuracy() -> None:
    found = measure(
        VARIANTS, process="fbm", n_timepoints=[512, 1024, 8192], hurst=HURST, n_series=1000
    )
    found["cell"] = [
        f"{bias:+.3f}, {sd:.3f}" for bias, sd in zip(found.bias, found.sd, strict=True)
    ]
    show("Bias, SD (Figs. 6 and 7)", by_hurst(found, ["n_timepoints", "estimator"], "cell"))


def best_exclusions() -> None:
    known, records = np.repeat(np.arange(1, 10) / 10, 300), []
    for n in tqdm([2**6, 2**8, 2**10, 2**12, 2**14], desc="exclusions"):
        fresh = make_fbm(known.size, n, hurst=known, random_state=1)
        for name, method in VARIANTS.items():
            search, used = (
                WindowExclusionSearch(method).fit(fresh[1000]),
                method.fit(fresh[1000]).used_scales_,
            )
            pairs = (
                f"{mask.argmax()}-{mask[::-1].argmax()}"
                for mask in (used, search.best_estimator_.used_scales_)
            )
            ratio = search.score(fresh, known) / method.score(fresh, known)
            records.append(
                {"n": n, "variant": name, "cell": f"{' / '.join(pairs)}, {ratio:.2f}"}
            )
    table = pd.DataFrame(records).pivot_table(
        "cell", "n", "variant", aggfunc="first", sort=False
    )
    show(
        "Exclusions, small-large: Table 2 / our search, and the ratio of our MSE to theirs",
        table,
    )


def added_noise() -> None:
    found = measure(VARIANTS, process="fbm", hurst=HURST, noise=[1, 5], n_series=500)
    show(
        "Mean with summed white noise added, n = 1,024 (Fig. 9)",
        by_hurst(found, ["noise", "estimator"], "mean"),
    )


if __name__ == "__main__":
    wrong_signal()
    accuracy()
    best_exclusions()
    added_noise()
