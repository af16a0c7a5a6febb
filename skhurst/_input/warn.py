"""Issue a warning that points at the user's own line."""

import sys
import warnings
from types import FrameType

# The modules that lie between a user's call and our code.
LIBRARIES = ("skhurst.", "sklearn.", "joblib.")


def warn(message: str, category: type[Warning]) -> None:
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
