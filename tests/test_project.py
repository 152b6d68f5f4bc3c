"""The layering, and the shell examples in the manual."""

import ast
import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import exactvol as ev
from tests.helpers import ROOT

# Each may import only those after it.
LAYERS = [
    "cli",
    "plots",
    "testing",
    "models",
    "verification",
    "analysis",
    "approximation",
    "montecarlo",
    "formats",
    "results",
    "engines",
    "geometry",
    "display",
    "reading",
    "exact",
    "runtime",
    "errors",
]
PAGES = [
    path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if "```console" in path.read_text()
]


def imports_of(path):
    nodes = list(ast.walk(ast.parse(path.read_text())))
    modules = [
        f"{node.module}.{alias.name}"
        for node in nodes
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    ]
    return modules + [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]


def test_imports_point_one_way():
    package = ROOT / "exactvol"
    for path in package.glob("*/**/*.py"):
        own = LAYERS.index(path.relative_to(package).parts[0])
        for module in imports_of(path):
            top, layer, *_ = [*module.split("."), ""]
            assert top != "exactvol" or layer not in LAYERS[:own], f"{path} imports {module}"
            assert top != "cdd" or path.name == "cddlib.py"


def test_every_export_loads_and_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in ev.__all__ if getattr(ev, name).__name__ not in manual] == []


def test_help_loads_nothing_heavy():
    code = "import sys, exactvol.cli.main; print({'sympy', 'numpy', 'flint'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_shell_examples(page):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for block in re.findall(r"```console\n(.*?)```", page.read_text(), re.DOTALL):
        for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            found = subprocess.run(
                command,
                shell=True,
                env=environment,
                text=True,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            ).stdout
            assert doctest.OutputChecker().check_output(
                expected, found, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            ), f"{command}\n{found}"
