"""The core as a library: its import rules, its examples, its installation, and a Numba that is broken."""

import ast
import doctest
import importlib
import os
import shutil
import subprocess
import sys

import pytest
from checkout import ROOT
from riverkrige.core.engine import numba_problem

MAY_IMPORT = {
    "core": {"core", "numpy", "scipy", "shapely", "numba"},
    "processing_provider": {"processing_provider", "core", "compat", "qgis", "osgeo", "numpy"},
    "algorithms": {"algorithms", "processing_provider", "ui", "core", "compat", "qgis", "numpy", "shapely"},
    "ui": {"ui", "core", "compat", "__version__", "qgis", "matplotlib", "numpy"},
}
KRIGE = """
from riverkrige import core
from riverkrige.core import engine, monitor
from shapely.geometry import box
listener = monitor.Listener()
listener.info = print
with monitor.listening(listener):
    model = core.Model(core.Variogram("exponential", 1, 9000))
    fitted = core.TopKriging(model=model).fit([box(0, 0, 4e3, 4e3), box(8e3, 0, 12e3, 4e3)], [1, 3])
    print(f"{fitted.predict([box(4e3, 0, 8e3, 4e3)]).value[0]:.2f}", engine.engine_name(), engine.numba_problem())
"""


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.relative_to(ROOT).parts[: -node.level] if node.level else ()
            yield from (".".join([*base, *filter(None, [node.module]), alias.name]) for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    for path in (ROOT / layer).rglob("*.py"):
        names = list(imports_of(path))
        assert {name.split(".")[0] for name in names} <= MAY_IMPORT[layer] | sys.stdlib_module_names, path
        assert "workbench" in path.parts or not [
            name for name in names if "QtWidgets" in name or "workbench" in name
        ], path


@pytest.mark.parametrize(
    "path",
    [path for path in sorted((ROOT / "core").rglob("*.py")) if ">>>" in path.read_text("utf-8")],
    ids=lambda path: path.stem,
)
def test_the_examples_in_docstrings_run(path):
    name = ".".join(["riverkrige", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(".__init__")
    result = doctest.testmod(importlib.import_module(name))
    assert result.attempted and not result.failed


def krige_in(folder, **settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("RIVERKRIGE_", "NUMBA_"))}
    environment = {**inherited, "PYTHONPATH": str(folder), "XDG_CACHE_HOME": str(folder / "cache"), **settings}
    return subprocess.run(
        [sys.executable, "-c", KRIGE], env=environment, cwd=folder, capture_output=True, text=True, check=True
    ).stdout


def copy_core(folder):
    shutil.copytree(ROOT / "core", folder / "riverkrige" / "core", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "__init__.py", folder / "riverkrige")


@pytest.mark.parametrize(
    ("numba", "problem"),
    [
        ("raise SystemError('initialization failed')", "fails to import"),
        ("import os\ndef njit(_): os.kill(os.getpid(), 11)", "crashed"),
    ],
    ids=["raises", "segfaults"],
)
def test_a_broken_numba_leaves_the_process_alive_on_numpy(tmp_path, numba, problem):
    copy_core(tmp_path)
    (tmp_path / "numba.py").write_text(numba)
    assert krige_in(tmp_path).startswith(f"2.00 numpy Numba {problem}")


def test_a_later_process_uses_the_cache_although_the_folder_cannot_be_written(tmp_path):
    if numba_problem() or os.environ.get("RIVERKRIGE_ENGINE") == "numpy":
        pytest.skip("this run is without Numba")
    copy_core(tmp_path)
    for package in list(tmp_path.rglob("__init__.py")):
        package.with_name("__pycache__").touch()  # a file in the folder's place stops even root
    assert krige_in(tmp_path).count("Compiling") == 1
    assert krige_in(tmp_path).strip() == "2.00 numba"


def test_pip_installs_the_core(tmp_path):
    shutil.copytree(
        ROOT, tmp_path / "checkout", ignore=shutil.ignore_patterns(".*", "build", "dist", "demo-output", "__pycache__")
    )
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--target",
        tmp_path / "site",
        tmp_path / "checkout",
    ]
    subprocess.run(install, check=True, capture_output=True)
    installed = {path.relative_to(tmp_path / "site" / "riverkrige") for path in (tmp_path / "site").rglob("*.py")}
    assert installed >= {path.relative_to(ROOT) for path in (ROOT / "core").rglob("*.py")}
    assert krige_in(tmp_path / "site", RIVERKRIGE_ENGINE="numpy").startswith("2.00 numpy")
