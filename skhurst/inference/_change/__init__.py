"""``change_test``: a test for one change of H at an unknown time."""

from .change import ChangeResult, change_test

__all__ = ["ChangeResult", "change_test"]
