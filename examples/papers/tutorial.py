"""The tutorial on R/S and Whittle's estimator: Table 2, and what fGn gives."""

from report import by_hurst, compare, measure, show

from skhurst import RescaledRange, Whittle

METHODS = {
    "rs-pox": RescaledRange(blocks="overlapping", correction=None),
    "whittle-fgn": Whittle(),
    "whittle-farima": Whittle(model="farima"),
}

if __name__ == "__main__":
    compare("tutorial-table-2", METHODS, n_series=500, digits=2)
    found = measure(METHODS, n_timepoints=10_000, hurst=[0.5, 0.6, 0.7, 0.8, 0.9], n_series=500)
    found["cell"] = [
        f"{mean:.2f} ± {sd:.3f}" for mean, sd in zip(found["mean"], found.sd, strict=True)
    ]
    show("Mean ± SD on fGn, the subject of its Table 1", by_hurst(found, ["estimator"], "cell"))
