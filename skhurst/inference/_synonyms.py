"""Let a report answer to AutoHurst's "cycles" as well as to its own, older "cycle"."""

from typing import Any


def _own(name: Any) -> Any:
    return "cycle" if name == "cycles" else name


class Names(tuple[str, ...]):
    def __contains__(self, name: object) -> bool:
        return super().__contains__(_own(name))


class Findings(dict[str, str]):
    def __contains__(self, name: object) -> bool:
        return super().__contains__(_own(name))

    def __getitem__(self, name: str) -> str:
        return super().__getitem__(_own(name))

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(_own(name), default)
