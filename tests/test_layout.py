"""Rules about the source tree that no other tool checks."""

import ast
import tomllib

import pytest

from support import ROOT

LAYERS = ["instances", "formulation", "heuristics", "benchmarks", "reports", "cli"]
SOURCES = [path for layer in LAYERS for path in sorted((ROOT / layer).rglob("*.py"))]


def layers_imported(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            paths = [
                [*base, *filter(None, (node.module or "").split(".")), a.name] for a in node.names
            ]
        elif isinstance(node, ast.Import):
            paths = [alias.name.split(".") for alias in node.names]
        else:
            continue
        yield from (path[1] for path in paths if path[0] == "gridmaint" and len(path) > 1)


@pytest.mark.parametrize(
    "line",
    [
        "from ..cli import main",
        "from .. import cli",
        "import gridmaint.cli",
        "from ..cli.main import run",
    ],
)
def test_every_way_to_import_a_layer_is_seen(line):
    assert list(layers_imported(line, ["gridmaint", "instances"])) == ["cli"]


def test_each_folder_imports_only_from_those_before_it():
    for path in SOURCES:
        package = ["gridmaint", *path.relative_to(ROOT).parts[:-1]]
        allowed = LAYERS[: LAYERS.index(package[1]) + 1]
        assert set(layers_imported(path.read_text(), package)) <= set(allowed), path


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {".".join(["gridmaint", *path.relative_to(ROOT).parts[:-1]]) for path in SOURCES}
    assert folders == set(listed)


def test_no_kernel_calls_one_from_another_file():
    """Numba's cache would go on using the old callee after it was edited."""
    kernels = [
        (path, node)
        for path in SOURCES
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.FunctionDef) and "kernel" in map(ast.unparse, node.decorator_list)
    ]
    assert kernels
    for path, function in kernels:
        own = {node.name for home, node in kernels if home == path}
        foreign = {node.name for _, node in kernels} - own
        calls = [node.func for node in ast.walk(function) if isinstance(node, ast.Call)]
        assert not foreign & {ast.unparse(call).split(".")[-1] for call in calls}, function.name
