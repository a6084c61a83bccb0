"""The rules of docs/architecture.md."""

import ast
import re
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import qiskit_replica as qr

PACKAGE = Path(qr.__file__).parent
MOST_MODULES = 13

# A module belongs to the longest entry that its name starts with. It may import from its own row
# and from those below it.
LEVELS = [
    ("cli", "__main__"),
    ("plots", "transpiler"),
    ("design.dynamics", "sweeps"),
    ("design",),
    ("report",),
    ("trotter", "verification"),
    ("trotter.bounds",),
    ("series", "models", "simulation"),
    ("files",),
    ("circuits",),
    ("circuits.reading",),
    ("algebra",),
    ("algebra.packed", "algebra.interface"),
    ("series.replica_form",),
    ("pauli",),
    ("_checks", "_display", "_extras", "_options", "exceptions"),
]
ROWS = {part: row for row, parts in enumerate(LEVELS) for part in parts}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")


TREES = {module_name(path): ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}
del TREES["__init__"]


def row(module):
    return ROWS[max((part for part in ROWS if f"{module}.".startswith(f"{part}.")), key=len)]


def imports(module):
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("qiskit_replica"):
            for alias in node.names:
                name = f"{node.module}.{alias.name}".removeprefix("qiskit_replica.")
                if home := name if name in TREES else name.rpartition(".")[0]:
                    yield home


def test_imports_run_down_the_levels():
    pairs = [(module, used) for module in TREES for used in imports(module)]
    assert len(pairs) > 300
    assert [(module, used) for module, used in pairs if row(used) < row(module)] == []


def test_no_modules_import_each_other():
    order = TopologicalSorter({module: set(imports(module)) for module in TREES}).static_order()
    assert set(order) == set(TREES)


def test_folders_stay_small():
    sizes = Counter(path.parent for path in PACKAGE.rglob("*.py") if path.stem != "__init__")
    assert [folder.name for folder, size in sizes.items() if size > MOST_MODULES] == []


def defined(tree):
    for node in tree.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            yield from (name.id for name in getattr(target, "elts", [target]))


def test_the_architecture_page_names_every_folder():
    page = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text()
    folders = {module_name(path) for path in PACKAGE.rglob("*/__init__.py")}
    assert [name for name in folders if f"`{name.replace('.', '/')}`" not in page] == []


def test_no_name_is_defined_twice():
    homes = defaultdict(set)
    for module, tree in TREES.items():
        for name in defined(tree):
            homes[name].add(module)
    # Each command of the command line has a run().
    shared = set(homes) - {"run", "__all__"}
    assert {name: homes[name] for name in shared if len(homes[name]) > 1} == {}


def test_no_pattern_repeats_a_group_possessively():
    """Before Python 3.11.5, a failed repeat of such a group keeps the characters that it took.

    Write an atomic group, ``(?>(?:...)*)``, which means the same.
    """
    possessive_group = re.compile(r"(?<!\\)\)(?:[*+?]|\{[\d,]+\})\+")
    assert [
        (module, node.value)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and possessive_group.search(str(node.value))
    ] == []
