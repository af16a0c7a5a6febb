"""Imports run one way, and optional packages stay optional."""

import ast
import re
import subprocess
import sys

import pytest

from skhurst import DFA, Whittle, plotting
from tests.helpers import ROOT, sample

LAYERS = [
    {"_numerics", "exceptions"},
    {"_input"},
    {"_base"},
    {"_estimators"},
    {"_auto", "_monte_carlo"},
    {"_by_name", "_selection", "datasets"},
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
        "optional |= {'xarray', 'h5py', 'zarr', 'mne', 'pyarrow'}\n"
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


def test_other_packages_keep_to_the_protocol_in_the_manual():
    page = (ROOT / "docs/contributing.md").read_text("utf-8")
    protocol = set(re.findall(r"worker\.(_\w+)", page)) | {"_replace", "_asdict", "_fields"}
    reached = {
        node.attr
        for path in ROOT.glob("skhurst/*/**/*.py")
        if LEVEL[path.relative_to(ROOT / "skhurst").parts[0]] > LEVEL["_base"]
        for text in [path.read_text("utf-8")]
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Attribute)
        and re.fullmatch(r"_[a-z]\w*", node.attr)
        and ast.unparse(node.value) not in ("self", "super()")
        and not re.search(rf"def {node.attr}\b", text)
    }
    assert reached <= protocol
