"""Let a report accept AutoHurst's name "cycles" as a synonym of its own key "cycle"."""

from typing import Any


def _report_key(name: Any) -> Any:
    return "cycle" if name == "cycles" else name


class _Cycle(str):
    """The key "cycle", which also equals "cycles", so that a list of the keys holds both.

    A second key would change the length of the report. A string has only one hash, so a set
    of the keys holds "cycle" alone.
    """

    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        return other in ("cycle", "cycles") if isinstance(other, str) else NotImplemented

    def __ne__(self, other: object) -> bool:
        return not self == other if isinstance(other, str) else NotImplemented


CYCLE = _Cycle("cycle")


class Names(tuple[str, ...]):
    def __contains__(self, name: object) -> bool:
        return super().__contains__(_report_key(name))


class Findings(dict[str, str]):
    def __contains__(self, name: object) -> bool:
        return super().__contains__(_report_key(name))

    def __getitem__(self, name: str) -> str:
        return super().__getitem__(_report_key(name))

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(_report_key(name), default)
