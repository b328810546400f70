"""The package has the shape that docs/architecture.md describes, and explains its public names."""

import ast
import inspect
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import wattbid
from wattbid.mechanisms import MECHANISMS

PACKAGE = Path(wattbid.__file__).parent
ARCHITECTURE = (PACKAGE.parent / "docs/architecture.md").read_text(encoding="utf-8")
# The table of parts, in which each may import only from those above it.
LAYERS = re.findall(r"^\| `(\w+)(?:/|\.py)` \|", ARCHITECTURE, re.MULTILINE)
TREES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): (
        ast.parse(path.read_text(encoding="utf-8"))
    )
    for path in PACKAGE.rglob("*.py")
}


def part_of(module):
    part = f"{module}.".split(".")[1]
    return "errors" if part.startswith("_") else part


def imported_by(module):
    """All that it imports: at the top, inside a function, or only for type checking."""
    found = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in TREES else node.module for name in names}
    return found


def own_imports(module):
    """Less the one exception: a Mesa agent knows its model."""
    allowed = {"wattbid.model"} if re.fullmatch(r"wattbid\.agents\.\w+", module) else set()
    return (imported_by(module) & TREES.keys()) - allowed


def test_imports_point_one_way():
    inner = [module for module in TREES if module not in ("wattbid", "wattbid.__main__")]
    assert set(LAYERS) == set(map(part_of, inner))
    # The public names stand for the whole package, so only the commands can use them.
    rank = {part: place for place, part in enumerate(LAYERS)} | {"": LAYERS.index("cli")}
    upward = [
        (module, other)
        for module in inner
        for other in own_imports(module)
        if rank[part_of(other)] > rank[part_of(module)]
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    order = list(TopologicalSorter({m: own_imports(m) for m in TREES}).static_order())
    assert len(order) == len(TREES)


@pytest.mark.parametrize(
    ("part", "barred"),
    [
        ("mechanisms", {"mesa", "matplotlib", "solara"}),
        ("readers", {"mesa", "matplotlib", "solara"}),
        ("scenario", {"mesa", "matplotlib", "solara"}),
        ("results", {"mesa", "solara"}),
    ],
)
def test_lower_parts_do_without_the_large_libraries(part, barred):
    used = {name.split(".")[0] for m in TREES if part_of(m) == part for name in imported_by(m)}
    assert used & barred == set()


def test_underscore_attributes_are_used_only_in_the_module_that_defines_them():
    allowed = {
        "_asdict",
        "_replace",
        "_fields",
        "_exit",
        "_value_",
    }  # public in the standard library
    reaches = []
    for module, tree in TREES.items():
        nodes = list(ast.walk(tree))
        uses = [n for n in nodes if isinstance(n, ast.Attribute) and re.match("_[^_]", n.attr)]
        own = {n.attr for n in uses if ast.unparse(n.value) in ("self", "cls", "super()")}
        own |= {n.name for n in nodes if isinstance(n, ast.FunctionDef)}
        own |= {ast.unparse(n.target) for n in nodes if isinstance(n, ast.AnnAssign)}
        reaches += [(module, ast.unparse(n)) for n in uses if n.attr not in own | allowed]
    assert reaches == []


def test_each_rule_has_a_file_of_its_name_and_each_helper_an_underscore():
    files = {Path(inspect.getfile(rule)): name for name, rule in MECHANISMS.items()}
    assert [path.stem for path in files] == [name.replace("-", "_") for name in MECHANISMS]
    beside = {other for path in files for other in path.parent.glob("[!_]*.py")}
    assert beside == set(files)


def test_public_names_load():
    assert [getattr(wattbid, name).__name__ for name in wattbid.__all__] == wattbid.__all__


def public_callables():
    """Each public function, class and method, with what takes its arguments."""
    for name in wattbid.__all__:
        thing = getattr(wattbid, name)
        if inspect.isfunction(thing):
            yield name, thing, thing
            continue
        builds = inspect.isfunction(thing.__init__) or issubclass(thing, tuple)
        yield (
            name,
            thing,
            (thing if issubclass(thing, tuple) else thing.__init__) if builds else None,
        )
        for member, value in inspect.getmembers(thing):
            getter = getattr(value, "fget", None) or getattr(value, "func", None)
            if member[0] != "_" and str(getattr(getter or value, "__module__", "")).startswith(
                "wattbid"
            ):
                if getter:
                    yield f"{name}.{member}", getter, None
                elif inspect.isfunction(value) or inspect.ismethod(value):
                    yield f"{name}.{member}", value, value


def undocumented(thing, function):
    text = inspect.cleandoc(thing.__doc__ or "")
    if not text:
        return ["everything"]
    if not function:
        return []
    signature = inspect.signature(function)
    listed = re.findall(r"^    ([*\w, ]+): \S", text, re.MULTILINE)
    explained = {name.strip("* ") for line in listed for name in line.split(",")}
    missing = [n for n in signature.parameters if n not in {*explained, "self"} and n[0] != "_"]
    returns = not isinstance(thing, type) and signature.return_annotation is not None
    return missing + ["what it returns"] * (returns and "\nReturns:\n" not in text)


def test_help_explains_every_argument_and_what_comes_back():
    gaps = {name: undocumented(thing, function) for name, thing, function in public_callables()}
    assert len(gaps) > 150
    assert {name: missing for name, missing in gaps.items() if missing} == {}
