"""Run each release's examples and snippets, as git has them, on the installed skhurst.

A snippet must print what it printed then. A known difference is listed with its reason in
``known-differences.txt``, and must still occur.
"""

import ast
import contextlib
import doctest
import io
import re
import runpy
import subprocess
import sys
import tarfile
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import matplotlib
from matplotlib import pyplot

HERE = Path(__file__).resolve().parent
RELEASES = "f68d63c", "15a7c6a", "c575d2b"
# Its snippets use private modules, which carry no promise.
_PRIVATE_PAGE = "contributing.md"
_FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
_DOCUMENTED = ast.Module, ast.ClassDef, ast.FunctionDef
# Where it happened, the line of code, and what came of it.
Difference = tuple[str, str, str]


class Runner(doctest.DocTestRunner):
    """Collects the statements that fail, or print something else."""

    def __init__(self) -> None:
        super().__init__(optionflags=_FLAGS, verbose=False)
        self.differences: list[tuple[str, str]] = []

    def report_failure(
        self, out: object, test: object, example: doctest.Example, got: str
    ) -> None:
        line = example.source.splitlines()[0]
        self.differences.append((line, f"prints {got!r}, not {example.want!r}"))

    def report_unexpected_exception(
        self, out: object, test: object, example: doctest.Example, exc_info: tuple
    ) -> None:
        self.differences.append((example.source.splitlines()[0], f"raises {exc_info[1]!r}"))


def run_session(text: str, namespace: dict, place: str) -> Iterator[Difference]:
    session = doctest.DocTestParser().get_doctest(text, namespace, place, None, 0)
    (runner := Runner()).run(session, clear_globs=False)
    namespace.update(session.globs)
    yield from ((place, line, outcome) for line, outcome in runner.differences)


def run_page(path: Path, place: str) -> Iterator[Difference]:
    namespace = {"__name__": "__main__"}
    for language, code in re.findall(
        r"```(python|pycon)\n(.*?)```", path.read_text("utf-8"), re.S
    ):
        if language == "pycon":
            yield from run_session(code, namespace, place)
            continue
        try:
            exec(compile(code, place, "exec"), namespace)
        except Exception as error:
            yield place, code.splitlines()[0], f"raises {error!r}"


def run_docstrings(path: Path, place: str) -> Iterator[Difference]:
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, _DOCUMENTED):
            yield from run_session(ast.get_docstring(node) or "", {}, place)


def run_script(path: Path, place: str) -> Iterator[Difference]:
    try:
        runpy.run_path(str(path), run_name="__main__")
    except Exception as error:
        yield place, "the script", f"raises {error!r}"


def run_imports(path: Path, place: str) -> Iterator[Difference]:
    """Long Monte Carlo runs and benchmarks are held only to the public names they import."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and re.fullmatch(
            r"skhurst(\.[a-z]\w*)?", node.module or ""
        ):
            yield from run_session(f">>> {ast.unparse(node)}", {}, place)


RUNS = {
    "README.md": run_page,
    "docs/*.md": run_page,
    "skhurst/**/*.py": run_docstrings,
    "examples/quickstart.py": run_script,
    "examples/gallery/*.py": run_script,
    "examples/**/*.py": run_imports,
}


def differences_in(release: str) -> Iterator[Difference]:
    archive = subprocess.check_output(["git", "archive", release], cwd=HERE.parent)
    with (
        tempfile.TemporaryDirectory() as name,
        tarfile.open(fileobj=io.BytesIO(archive)) as tar,
    ):
        tar.extractall(name, filter="data")
        for pattern, run in RUNS.items():
            for path in sorted(Path(name).glob(pattern)):
                if path.name != _PRIVATE_PAGE:
                    yield from run(path, path.name)
                pyplot.close("all")


def known_differences() -> set[tuple[str, ...]]:
    """Return the release, the place and the line of each."""
    lines = (HERE / "known-differences.txt").read_text("utf-8").splitlines()
    entries = (line.split(" | ", 2) for line in lines if line and not line.startswith("#"))
    return {(release, *rest) for releases, *rest in entries for release in releases.split()}


def main() -> bool:
    matplotlib.use("Agg")
    warnings.simplefilter("ignore")
    with contextlib.redirect_stdout(io.StringIO()):
        found = {
            (release, place, line): outcome
            for release in RELEASES
            for place, line, outcome in differences_in(release)
        }
    known = known_differences()
    for key in sorted(found.keys() - known):
        print(" | ".join(key), "\n   ", found[key])
    for key in sorted(known - found.keys()):
        print(" | ".join(key), "\n    no longer differs; take it off the list")
    print(f"{len(RELEASES)} releases: {len(found)} differences, {len(known)} listed.")
    return found.keys() == known


if __name__ == "__main__":
    sys.exit(not main())
