"""Every Python snippet in the README and the manual runs, as do the short examples."""

import doctest
import re
import runpy
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

from skhurst.datasets import make_fgn
from tests.helpers import ROOT

PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```py" in page.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets(page):
    namespace = {"__name__": __name__}
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    for language, code in re.findall(
        r"```(python|pycon)\n(.*?)```", page.read_text("utf-8"), re.DOTALL
    ):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        else:
            session = doctest.DocTestParser().get_doctest(code, namespace, page.name, None, 0)
            assert not runner.run(session, clear_globs=False).failed
            namespace = session.globs


@pytest.mark.slow
@pytest.mark.parametrize(
    "script", sorted(ROOT.glob("examples/gallery/*.py")), ids=lambda path: path.name
)
def test_gallery(script, monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: None)
    runpy.run_path(str(script))
    assert plt.get_fignums()


def run(script, *arguments):
    return subprocess.run(
        [sys.executable, ROOT / "examples" / script, *arguments],
        capture_output=True,
        text=True,
        check=True,
    ).stdout


def test_quickstart():
    nile, search, raw = run("quickstart.py").split("\n\n")
    assert "H = 0.84" in nile and "hurst_low" in nile
    assert "dfa__exclude_small" in search and "20 noises and 20 paths" in search
    assert abs(float(re.search(r"mean H is (\S+),", search)[1]) - 0.7) < 0.05
    lines = {line.split(":")[0].strip(): line for line in raw.splitlines()}
    assert "found: trend, cycles" in lines["Weekly CO2 at Mauna Loa"]
    messy = lines["fGn of H = 0.7 with a season, a shift and a -999"]
    low, high = map(float, re.search(r"(\S+) to (\S+)\)", messy.replace("(", " ")).groups())
    assert low < 0.7 < high and "found: shifts, cycles, outliers" in messy


@pytest.mark.slow
def test_dask_example():
    assert [line.split()[-1] for line in run("dask_cluster.py").splitlines()] == ["0.7", "0.5"]


def test_the_check_of_windows_reads_a_folder(tmp_path):
    for hurst in (0.6, 0.8):
        np.savetxt(tmp_path / f"{hurst}.txt", make_fgn(1, 5000, hurst=hurst, random_state=0)[0])
    *_, longest, mean = (
        line.split("|") for line in run("real_windows.py", tmp_path).splitlines()
    )
    assert (longest[1].strip(), mean[1].strip()) == ("512", "mean")
    assert float(mean[2]) < 0.15 and float(mean[4].strip(" %")) > 85
