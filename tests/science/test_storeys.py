"""Imports run one way: between the plugin's folders, and between the packages of `core`."""

import ast
import re
import sys

import pytest
from checkout import ROOT

MAY_IMPORT = {
    "core": {"core", "numpy", "scipy", "shapely", "numba"},
    "processing_provider": {"processing_provider", "core", "compat", "qgis", "osgeo", "numpy"},
    "algorithms": {
        "algorithms",
        "processing_provider",
        "ui",
        "core",
        "compat",
        "__version__",
        "qgis",
        "numpy",
        "shapely",
    },
    "ui": {"ui", "core", "compat", "__version__", "qgis", "matplotlib", "numpy"},
}


def imports_of(path):
    """Full names, wherever in the file they are imported."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = list(path.relative_to(ROOT).parts[: -node.level]) if node.level else []
            module = package + ([node.module] if node.module else [])
            yield from (".".join([*module, alias.name]) for alias in node.names)


def drawn_storeys():
    """The height of each package, as the manual draws it. The single modules are at 0."""
    drawing = re.search(r"```text\n(.*?)\n```", (ROOT / "help" / "developing.md").read_text("utf-8"), re.DOTALL)[1]
    rows = reversed(drawing.splitlines()[:-1])
    return {name: height for height, row in enumerate(rows, 1) for name in row[:36].split()}


@pytest.mark.skipif(sys.version_info < (3, 10), reason="Python lists its own modules from 3.10")
@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_folders_import_one_way(folder):
    for path in (ROOT / folder).rglob("*.py"):
        names = list(imports_of(path))
        assert {name.split(".")[0] for name in names} <= MAY_IMPORT[folder] | sys.stdlib_module_names, path
        if "workbench" not in path.parts:
            assert not [name for name in names if "QtWidgets" in name or "workbench" in name], path


def test_every_package_of_core_is_drawn():
    packages = {path.parent.name for path in (ROOT / "core").glob("*/__init__.py")}
    assert packages | {"example"} == set(drawn_storeys())


def test_core_imports_only_from_lower_storeys():
    heights = drawn_storeys()
    for path in (ROOT / "core").rglob("*.py"):
        own = path.relative_to(ROOT / "core").with_suffix("").parts[0]
        for other in {name.split(".")[1] for name in imports_of(path) if name.startswith("core.")} - {own}:
            assert other not in heights or heights[other] < heights.get(own, 0), f"{path} imports {other}"


def test_no_modules_of_core_import_each_other_in_a_circle():
    files = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "core").rglob("*.py")}
    needs = {
        module: {found for name in imports_of(path) for found in (name, name.rpartition(".")[0]) if found in files}
        for module, path in files.items()
    }
    while leaves := {module for module, others in needs.items() if not others}:
        needs = {module: others - leaves for module, others in needs.items() if others}
    assert needs == {}


def test_core_has_no_any():
    assert [path for path in (ROOT / "core").rglob("*.py") if "typing.Any" in imports_of(path)] == []
