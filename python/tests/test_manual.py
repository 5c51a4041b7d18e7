import ast
import doctest
import re
from pathlib import Path

import pytest
from cases import SCIPY

import quesadilla_sparse as qs

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "page", ["docs/python.md", "docs/python-disk.md", "python/README.md", "README.md"]
)
def test_the_snippets_run(page, tmp_path, monkeypatch):
    if not (ROOT / page).exists():
        pytest.skip("the manual is only in the repository")
    snippets = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)
    assert snippets
    monkeypatch.chdir(tmp_path)
    names = {}
    for snippet in snippets:
        if SCIPY >= (1, 15) or "# Needs SciPy 1.15" not in snippet:
            exec(compile(snippet, page, "exec"), names)


def test_the_docstring_runs():
    assert tuple(doctest.testmod(qs)) == (0, 2)


def test_the_stub_has_every_export():
    tree = ast.parse(Path(qs.__file__).with_suffix(".pyi").read_text("utf-8"))
    defined = {node.name for node in tree.body if isinstance(node, ast.FunctionDef)}
    imported = {node.asname for node in ast.walk(tree) if isinstance(node, ast.alias)}
    assert set(qs.__all__) <= defined | imported
