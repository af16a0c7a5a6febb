"""Issue a warning that points at the line of the user's code that made the call."""

import sys
import warnings
from types import FrameType

# Stack frames in these packages are skipped in the search for the user's line.
LIBRARIES = ("skhurst.", "sklearn.", "joblib.")


def warn(message: str, category: type[Warning]) -> None:
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
