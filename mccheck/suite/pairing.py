"""Which methods the suite's tests reach, read from their source.

Reading works on any worker and under any selection of tests, which watching them run would not. A
test reaches the names in its body and decorators, and whatever those are defined from in the suite.
"""

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

_SUITE = "mccheck.suite."


def reached_by(tests: Iterable[Path]) -> set[str]:
    """The dotted names, such as "mccheck.samplers.gamma", reached by tests that take ``mc``."""
    uses: dict[str, set[str]] = defaultdict(set)
    waiting = []
    tests = list(tests)
    for path in {module for test in tests for module in test.parent.glob("*.py")}:
        module = _SUITE + path.stem
        tree = ast.parse(path.read_text(encoding="utf-8"))
        imported = _imports(tree)
        for statement in tree.body:
            for name in _defined(statement):
                uses[f"{module}.{name}"].update(_mentioned(statement, module, imported))
                if path in tests and _is_check(statement):
                    waiting.append(f"{module}.{name}")
    reached = set(waiting)
    while waiting:
        new = uses[waiting.pop()] - reached
        reached |= new
        waiting += new
    return reached


def _imports(tree: ast.Module) -> dict[str, str]:
    return {
        alias.asname or alias.name: f"{node.module}.{alias.name}"
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }


def _defined(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        return [node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)]
    return []


def _mentioned(statement: ast.stmt, module: str, imported: dict[str, str]) -> Iterator[str]:
    for node in ast.walk(statement):
        if isinstance(node, ast.Name):
            yield imported.get(node.id, f"{module}.{node.id}")
        elif (
            isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in imported
        ):
            yield f"{imported[node.value.id]}.{node.attr}"


def _is_check(statement: ast.stmt) -> bool:
    return (
        isinstance(statement, ast.FunctionDef)
        and statement.name.startswith("test_")
        and any(argument.arg == "mc" for argument in statement.args.args)
    )
