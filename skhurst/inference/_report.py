"""What ``diagnose`` found, as text and as HTML."""

from dataclasses import dataclass, field
from html import escape
from textwrap import fill

import numpy as np

from ._intervals import Interval
from ._tests import SignificanceResult

_KINDS = {"fgn": "fGn (a noise)", "fbm": "fBm (a path)", "undefined": "undefined"}
_NULLS = {
    "shuffle_test": "order does not matter",
    "lo_test": "memory is short",
    "goodness_of_fit": "the model fits",
}
_ALL_CLEAR = "Nothing speaks against reading H at face value."

Table = list[tuple[str, ...]]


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
        The 95% interval for H.
    estimates : dict
        For each method, its H and that estimate's SD on clean series.
    tests : dict of SignificanceResult
        By the name of the test's function.
    flags : dict of str
        What is amiss and what to do, under "undefined", "short", "gaps", "trend",
        "cycle", "bend", "poor_fit", "disagreement" or "bound". Empty if nothing is.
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

    def _title(self) -> str:
        return f"Diagnosis of {self.name} ({self.series.size:,} points)"

    def _tables(self) -> list[Table]:
        """Return the tables, each with its heading first."""
        low, high = self.interval
        summary: Table = [
            ("Signal", _KINDS[self.signal]),
            (
                "H",
                f"{self.hurst:.3f} (95% interval {low:.3f} to {high:.3f})",
            ),
            ("sigma", f"{self.sigma:.4g}"),
            ("Model", self.model),
        ]
        methods: Table = [
            (name, f"{h:.3f}", f"{sd:.3f}") for name, (h, sd) in self.estimates.items()
        ]
        tests: Table = [
            (name, _NULLS[name], f"{test.pvalue:.3g}") for name, test in self.tests.items()
        ]
        if not methods:
            return [summary]
        return [
            summary,
            [("Method", "H", "SD"), *methods],
            [("Test", "Null", "p-value"), *tests],
        ]

    def __repr__(self) -> str:
        blocks = [self._title()]
        for table in self._tables():
            widths = [max(map(len, column)) + 2 for column in zip(*table, strict=True)]
            blocks.append(
                "\n".join("".join(map(str.ljust, row, widths)).rstrip() for row in table)
            )
        advice = [
            fill(text, 80, initial_indent="! ", subsequent_indent="  ")
            for text in self.flags.values()
        ]
        return "\n\n".join([*blocks, "\n".join(advice) or _ALL_CLEAR])

    def _repr_html_(self) -> str:
        def row(cells: tuple[str, ...], tag: str) -> str:
            parts = (f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{''.join(parts)}</tr>"

        tables = (
            row(head, "th") + "".join(row(cells, "td") for cells in body)
            for head, *body in self._tables()
        )
        advice = "".join(f"<li>{escape(text)}</li>" for text in self.flags.values())
        return (
            f"<div><h4>{escape(self._title())}</h4>"
            + "".join(f"<table>{table}</table>" for table in tables)
            + (f"<ul>{advice}</ul>" if advice else f"<p>{_ALL_CLEAR}</p>")
            + "</div>"
        )
