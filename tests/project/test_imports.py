"""Imports run one way, and optional packages stay optional."""

import ast
import subprocess
import sys

import pytest

from skhurst import DFA, Whittle, plotting
from tests.helpers import ROOT, sample

LAYERS = [
    {"_numerics", "exceptions"},
    {"_base"},
    {"_estimators", "datasets"},
    {"_selection"},
    {"inference", "model_selection", "feature_extraction", "preprocessing"},
    {"plotting"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


@pytest.mark.parametrize(
    "path",
    sorted(ROOT.glob("skhurst/*/**/*.py")),
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_imports_run_downwards_and_use_only_public_pieces(path):
    layer, *within = path.relative_to(ROOT / "skhurst").parts
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level > len(within):
            assert LEVEL[(node.module or node.names[0].name).split(".")[0]] < LEVEL[layer]
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            parts = [*node.module.split("."), *(alias.name for alias in node.names)]
            assert not any(part.startswith("_") for part in parts)
            assert layer != "_numerics" or parts[0] != "sklearn"


def test_importing_skhurst_adds_no_optional_package():
    code = (
        "import sys, sklearn.base; before = set(sys.modules); import skhurst\n"
        "optional = {'matplotlib', 'pandas', 'polars', 'tqdm', 'dask'}\n"
        "print(sorted(optional & (set(sys.modules) - before)))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip()
        == "[]"
    )


@pytest.mark.parametrize(
    ("module", "extra", "use"),
    [
        (
            "matplotlib.pyplot",
            "plot",
            lambda x: plotting.ScalingDisplay.from_estimator(DFA(), x),
        ),
        ("tqdm.auto", "progress", Whittle(verbose=True).fit),
    ],
)
def test_a_missing_extra_is_named(module, extra, use, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"'{extra}' extra"):
        use(sample(None)[0])
