"""The shape of the service that docs/architecture.md describes."""

import ast
import graphlib
from collections import Counter, defaultdict
from pathlib import Path

import pytest

import milkrun_service
from milkrun_service.model.rules.leg_limits import LEG_LIMITS

ROOT = Path(milkrun_service.__file__).parent
SOURCES = {path.relative_to(ROOT).with_suffix("").parts: path.read_text() for path in ROOT.rglob("*.py")}
TREES = {module: ast.parse(source) for module, source in SOURCES.items()}
CORE = [module for module in SOURCES if module[0] in ("clock", "model", "explain", "engines", "jit")]


def imports_of(module):
    """Those within functions too."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def own_imports(module):
    for package, *name in imports_of(module):
        if package == "milkrun_service":
            yield next(
                each
                for each in ((*name,), (*name[:-1],), (*name, "__init__"), (*name[:-1], "__init__"))
                if each in TREES
            )


def test_no_modules_or_folders_of_the_core_import_each_other():
    needs = defaultdict(set)
    for module in TREES:
        for other in own_imports(module):
            if module in CORE or module[0] in ("rpc", "workers"):
                needs[module].add(other)
            depth = next((depth for depth, (a, b) in enumerate(zip(module, other, strict=False), 1) if a != b), 0)
            if 0 < depth < min(len(module), len(other)):
                needs[module[:depth]].add(other[:depth])
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) > len(CORE) / 2


def test_the_model_knows_no_engine_and_only_one_folder_knows_numba():
    for module in TREES:
        assert module[0] != "model" or {other[0] for other in own_imports(module)} <= {"model", "clock", "jit"}, module
        assert module[0] == "jit" or "numba" not in {name[0] for name in imports_of(module)}, module


def test_no_two_classes_of_the_core_share_a_name():
    names = Counter(node.name for module in CORE for node in TREES[module].body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("limit", LEG_LIMITS, ids=str)
def test_few_files_know_a_limit_on_a_route(limit):
    """Its field, rule, compiled row and check, what a day under way has left of it, and the search and subsets."""
    assert 0 < len([module for module in CORE if limit.name in SOURCES[module].lower()]) <= 10
