"""``change_test``: has H changed?"""

from .change import ChangeResult, change_test

__all__ = ["ChangeResult", "change_test"]
