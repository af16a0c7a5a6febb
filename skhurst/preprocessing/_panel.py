"""Turn a long table into an array with one case for each id."""

from typing import Any

import numpy as np

from .._input.long_tables import read_long


def as_panel(table: Any, by: Any, time: Any = None) -> tuple[Any, np.ndarray]:
    """Turn a table with a row for each id and time into the cases that any class takes.

    The rows may come in any order. Rows absent from a regular grid become gaps; nights,
    weekends and holidays on which a market was shut do not. Times on no grid are taken in
    their order.

    Parameters
    ----------
    table : DataFrame
        A pandas, polars or Arrow table, or a pandas Series. Every column but the ids and the
        time holds values.
    by : str, int or list
        The column of ids, or several; in pandas also levels of the index.
    time : str or int, default=None
        The column or level of the time. None looks for dates, or for a name such as "frame",
        and failing that keeps the order of the rows.

    Returns
    -------
    cases : ndarray of shape (n_ids, n_timepoints) or (n_ids, n_columns, n_timepoints)
        The second shape is for several columns of values. Each case starts at its own first
        time, and is padded with NaN. If nine tenths of the array would be padding, a list of
        the cases is returned instead.
    ids : ndarray of shape (n_ids,) or (n_ids, len(by))
        The ids, in ascending order.

    Examples
    --------
    >>> import pandas as pd
    >>> from skhurst.preprocessing import as_panel
    >>> table = pd.DataFrame(
    ...     {"particle": [7, 7, 2, 2, 7], "frame": [0, 1, 1, 0, 3], "x": [1.0, 2, 6, 5, 4]}
    ... )
    >>> cases, ids = as_panel(table, by="particle", time="frame")
    >>> print(cases, ids)
    [[ 5.  6. nan nan]
     [ 1.  2. nan  4.]] [2 7]
    """
    panel = read_long(table, by, time)
    cases = panel.cases
    if len(panel.columns) == 1:
        cases = [case[0] for case in cases] if isinstance(cases, list) else cases[:, 0]
    return cases, panel.labels()
