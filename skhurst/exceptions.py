"""The warnings that skhurst issues. A call issues each of them at most once."""

__all__ = [
    "DoubtfulEstimateWarning",
    "FlatRunWarning",
    "IgnoredParameterWarning",
    "LookAheadWarning",
    "SignalTypeWarning",
    "SlowFitWarning",
    "TimeAxisWarning",
    "TimeStampWarning",
    "UndefinedEstimateWarning",
]


class UndefinedEstimateWarning(UserWarning):
    """Some series have no result and get NaN; the message says which, and why."""


class DoubtfulEstimateWarning(UserWarning):
    """Some series have a result, but also a reason to doubt it, which the message names."""


class SignalTypeWarning(DoubtfulEstimateWarning):
    """Some series are not the kind of signal that the estimator was told to expect."""


class TimeAxisWarning(UserWarning):
    """Time seems not to run along the last axis, or a column seems not to be a time point."""


class TimeStampWarning(TimeAxisWarning):
    """The time stamps are descending, unsorted, repeated or missing, or skip many steps."""


class FlatRunWarning(UserWarning):
    """Windows inside runs of equal values were left out of a multifractal analysis."""


class IgnoredParameterWarning(UserWarning):
    """A parameter was set that has no effect, given the others."""


class LookAheadWarning(UserWarning):
    """A step that uses later points was fitted with a target for each time point."""


class SlowFitWarning(UserWarning):
    """The work ahead will take minutes, or gigabytes; the message names a quick way."""
