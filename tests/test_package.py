import ast
from pathlib import Path

import pytest

import wattbid

PACKAGE = Path(wattbid.__file__).parent
SHARED = {"_arrays", "_progress", "_registry", "_settings", "errors"}


def imported_parts(path):
    """What a file imports when it runs. Imports for type checking alone do not count."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    running = [node for node in tree.body if not ast.unparse(node).startswith("if TYPE_CHECKING")]
    nodes = [inner for node in running for inner in ast.walk(node)]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    return {module.split(".")[1] for module in modules if module.startswith("wattbid.")}


@pytest.mark.parametrize("part", ["mechanisms", "grid"])
def test_the_core_stands_alone(part):
    used = set().union(*map(imported_parts, (PACKAGE / part).rglob("*.py")))
    assert used - SHARED <= {part}


def test_only_the_command_line_imports_the_dashboard():
    users = {
        path.relative_to(PACKAGE).parts[0]
        for path in PACKAGE.rglob("*.py")
        if "viz" in imported_parts(path)
    }
    assert users == {"cli", "viz"}


def test_public_names_load():
    assert [getattr(wattbid, name).__name__ for name in wattbid.__all__] == wattbid.__all__
