import ast
from collections import defaultdict
from pathlib import Path

import batchline_solver

ROOT = Path(batchline_solver.__file__).parent


def test_no_class_name_in_the_solver_is_used_for_two_things():
    """A leading underscore makes no new word. docs/glossary.md has the words that are taken."""
    modules = defaultdict(list)
    for path in sorted(ROOT.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef):
                modules[node.name.lstrip("_")].append(path.relative_to(ROOT).as_posix())
    assert modules["Problem"] == ["model/problem.py"]
    assert {name: at for name, at in modules.items() if len(at) > 1} == {}
