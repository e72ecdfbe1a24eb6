"""The layers of docs/architecture.md, the names of classes, and the folders of the tests."""

import ast
import graphlib
import re
from collections import defaultdict
from pathlib import Path

import rvcore as rv

ROOT = Path(rv.__file__).parent
# From the bottom up. A module may import only from its own layer and those before it.
LAYERS = [
    *("_base", "_core", "_engine", "_formula", "_fit", "_laws", "_families"),
    *("_choice", "_rejection", "_interop", "_api", "dask", "plot"),
]


def imported_by(path):
    """Every module of ours that the file names, outside `if TYPE_CHECKING`."""
    pending = [ast.parse(path.read_text(encoding="utf-8"))]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif not (isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test)):
            pending.extend(ast.iter_child_nodes(node))


IMPORTS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): {
        name.removeprefix("rvcore.") for name in imported_by(path) if name.startswith("rvcore.")
    }
    for path in ROOT.rglob("*.py")
    if path != ROOT / "__init__.py"
}


def layer(module):
    return LAYERS.index(module.partition(".")[0])


def test_every_module_lies_in_a_layer():
    assert {module.partition(".")[0] for module in IMPORTS} == set(LAYERS)


def test_no_module_imports_from_a_higher_layer():
    upwards = [(a, b) for a, targets in IMPORTS.items() for b in targets if layer(b) > layer(a)]
    assert not upwards


def test_imports_within_a_layer_have_no_cycle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) >= set(IMPORTS)


def test_the_facade_leaves_the_numerics_to_the_layers_below():
    """From the core it takes only the bases of its types, `simd_level`, and the shortcuts for
    calls so small that one more Python frame would show."""
    facade = set().union(*(names for module, names in IMPORTS.items() if module.startswith("_api")))
    assert {name for name in facade if name.startswith("_core.") and name.count(".") > 1} <= {
        "_core.draw.Drawer",
        "_core.draw.own_generator",
        "_core.weights.SumTree",
        "_core.kernels.simd_level",
        "_core.weights.DECLINED",
        "_core.weights.choose_few",
    }
    assert not any(name.startswith("_engine.compiler") for name in facade)


def test_the_manual_lists_the_layers_in_order():
    page = (Path(__file__).parents[2] / "docs/architecture.md").read_text(encoding="utf-8")
    assert re.findall(r"(?m)^\| `(_\w+)/` \|", page) == LAYERS[:-2]


def test_no_class_name_is_defined_twice():
    places = defaultdict(list)
    for path in sorted(ROOT.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(path.relative_to(ROOT).as_posix())
    assert not {name: paths for name, paths in places.items() if len(paths) > 1}


def folders(root):
    """Those that hold Python files, at any depth, without their leading underscores."""
    return {
        "/".join(part.lstrip("_") for part in folder.parts)
        for path in root.rglob("*.py")
        for folder in path.relative_to(root).parents
    }


def test_the_tests_have_no_folder_that_the_package_lacks():
    assert folders(Path(__file__).parents[1]) - folders(ROOT) <= {"support", "stored", "project"}
