"""What ``diagnose`` found, as text and as HTML."""

from dataclasses import dataclass, field
from html import escape
from textwrap import fill

import numpy as np

from ..._monte_carlo.intervals import Interval
from .._tests import SignificanceResult

_KINDS = {"fgn": "fGn (a noise)", "fbm": "fBm (a path)", "undefined": "undefined"}
_FACTORS = {
    "averaged": "a path averaged over each step",
    "power": "a pure power law",
    "ar1": "short-range correlation, as an AR(1) term",
    "ma1": "blur or its opposite, as an MA(1) term",
    "noise": "white measurement noise",
    "knee": "a steeper power law at short scales",  # in reports that earlier releases stored
    "long_scales": "a power law on the long scales only",
}
_NULLS = {
    "shuffle_test": "order does not matter",
    "lo_test": "memory is short",
    "qu_test": "memory is not shifts",
    "goodness_of_fit": "Whittle's model fits",
}
_ALL_CLEAR = "Nothing speaks against this estimate and its interval."

Table = list[tuple[str, ...]]


def _in_words(model: str) -> str:
    words = "; ".join(_FACTORS[name] for name in model.split("+") if name in _FACTORS)
    return f"{model} ({words})" if words else model


class AfterRemoval(dict[str, tuple[float, float]]):
    """The estimates of a cleaned series, by method.

    ``removed`` names what was removed, and ``left_in`` has each method's H without that
    removal.
    """

    removed: tuple[str, ...]
    left_in: dict[str, float]


@dataclass(repr=False, eq=False)
class Diagnosis:
    """The result of :func:`diagnose`. Print it, or leave it last in a notebook cell.

    Attributes
    ----------
    name : str
        The series' name.
    series : ndarray
        Its values, without padding.
    signal, model : str
        The kind of signal and the fitted spectrum, as in :class:`~skhurst.AutoHurst`.
    hurst, sigma : float
        The estimates.
    interval : Interval
        The 95% interval for H, within the kind.
    estimates : dict
        For each method, its H and that estimate's SD on clean series. H is that of
        ``cleaned``; if anything was removed, the printed report also has H with it left in.
    tests : dict of SignificanceResult
        By the name of the test's function.
    flags : dict of str
        Everything that was found, in words; empty for a clean series.
    handled : tuple of str
        The flags that the estimate allows for: "trend", "shifts", "cycle", "outliers",
        "bend" or "gaps". The others are in :attr:`doubts`. Here and in ``flags``, "cycle" can
        also be looked up as "cycles", its name in ``AutoHurst``; a ``set`` of them has only
        "cycle".
    alpha : float
        H for a noise, H + 1 for a path.
    alpha_interval : Interval
        Its 95% interval, which may span both kinds.
    readings : dict
        For each kind that the series could be, its probability and its H.
    cleaned : ndarray
        The series minus what was removed, with random draws in any gaps. The other methods and
        the tests were given this series.
    spectrum : ndarray
        The fitted spectrum at the Fourier frequencies; NaN at those not used to estimate α.
    ranges : str
        The :class:`~skhurst.ScalingRanges` in words; empty where one power law holds.
    """

    name: str
    series: np.ndarray
    signal: str
    model: str
    hurst: float
    sigma: float
    interval: Interval
    estimates: dict[str, tuple[float, float]] = field(default_factory=dict)
    tests: dict[str, SignificanceResult] = field(default_factory=dict)
    flags: dict[str, str] = field(default_factory=dict)
    handled: tuple[str, ...] = ()
    alpha: float = np.nan
    alpha_interval: Interval = Interval(np.nan, np.nan)
    readings: dict[str, tuple[float, float]] | None = None
    cleaned: np.ndarray | None = None
    spectrum: np.ndarray | None = None
    ranges: str = ""

    @property
    def doubts(self) -> dict[str, str]:
        """What is still wrong, and what to do about it; empty if H can be trusted.

        The keys are those of ``AutoHurst.flags_``, and "undefined", "spurious", "change" and
        "disagreement".
        """
        return {key: text for key, text in self.flags.items() if key not in self.handled}

    def _title(self) -> str:
        return f"Diagnosis of {self.name} ({self.series.size:,} points)"

    def _tables(self) -> list[Table]:
        """Return the tables, each with its heading first."""
        hurst = "{:.3f} (95% interval {:.3f} to {:.3f})".format(self.hurst, *self.interval)
        summary: Table = [
            ("Signal", _KINDS[self.signal]),
            ("H", "none, as alpha is outside 0 to 2" if lacks_hurst(self) else hurst),
            (
                "alpha",
                "{:.3f} (95% interval {:.3f} to {:.3f})".format(
                    self.alpha, *self.alpha_interval
                ),
            ),
            ("sigma", f"{self.sigma:.4g}"),
            ("Model", _in_words(self.model)),
        ]
        if len(readings := self.readings or {}) > 1:
            summary += [
                (f"As {_KINDS[kind]}", f"H = {hurst:.2f}, with probability {share:.0%}")
                for kind, (share, hurst) in readings.items()
            ]
        tests: Table = [
            (name, _NULLS[name], f"{test.pvalue:.3g}") for name, test in self.tests.items()
        ]
        if not self.estimates:
            return [summary]
        if isinstance(self.estimates, AfterRemoval):
            summary.append(
                (
                    "Removed",
                    f"{', '.join(self.estimates.removed)} (before estimating and testing)",
                )
            )
        return [summary, self._methods(), [("Test", "Null", "p-value"), *tests]]

    def _methods(self) -> Table:
        """Return the table of methods, with a column for H before anything was removed."""
        rows = [(name, f"{h:.3f}", f"{sd:.3f}") for name, (h, sd) in self.estimates.items()]
        if not isinstance(self.estimates, AfterRemoval):
            return [("Method", "H", "SD"), *rows]
        before = (self.estimates.left_in.get(name, np.nan) for name in self.estimates)
        cells = (f"{hurst:.3f}" if np.isfinite(hurst) else "none" for hurst in before)
        return [
            ("Method", "H after removal", "SD", "H with nothing removed"),
            *((*row, cell) for row, cell in zip(rows, cells, strict=True)),
        ]

    def __repr__(self) -> str:
        blocks = [self._title()]
        for table in self._tables():
            widths = [max(map(len, column)) + 2 for column in zip(*table, strict=True)]
            blocks.append(
                "\n".join("".join(map(str.ljust, row, widths)).rstrip() for row in table)
            )
        for heading, texts in sections(self).items():
            items = (
                fill(text, 80, initial_indent="- ", subsequent_indent="  ") for text in texts
            )
            blocks.append("\n".join([f"{heading}:", *items]))
        return "\n\n".join(blocks if self.doubts else [*blocks, _ALL_CLEAR])

    def _repr_html_(self) -> str:
        def row(cells: tuple[str, ...], tag: str) -> str:
            parts = (f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{''.join(parts)}</tr>"

        tables = (
            row(head, "th") + "".join(row(cells, "td") for cells in body)
            for head, *body in self._tables()
        )
        advice = (
            f"<p>{heading}:</p><ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>"
            for heading, texts in sections(self).items()
        )
        return (
            f"<div><h4>{escape(self._title())}</h4>"
            + "".join(f"<table>{table}</table>" for table in tables)
            + "".join(advice)
            + ("" if self.doubts else f"<p>{_ALL_CLEAR}</p>")
            + "</div>"
        )


def lacks_hurst(report: Diagnosis) -> bool:
    return report.alpha < 0 or report.alpha > 2


def sections(report: Diagnosis) -> dict[str, list[str]]:
    """Return the findings under their headings."""
    handled, doubts = (
        [report.flags[key] for key in report.handled],
        list(report.doubts.values()),
    )
    found = {
        "Ranges": [report.ranges] if report.ranges else [],
        "Found and dealt with": handled,
        "Still in doubt": doubts,
    }
    return {heading: texts for heading, texts in found.items() if texts}
