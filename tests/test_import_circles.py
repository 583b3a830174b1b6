"""No files import each other in a circle, whether at the top or inside a function."""

import ast
import graphlib

import pytest

from support import ROOT
from support.interface import PACKAGES


def imports_in(root, packages):
    """For each module, those of the project that it imports."""
    paths = [path.relative_to(root) for name in packages for path in (root / name).rglob("*.py")]
    modules = {".".join(path.with_suffix("").parts).removesuffix(".__init__"): path for path in paths}
    graph = {module: set() for module in modules}
    for module, path in modules.items():
        for node in ast.walk(ast.parse((root / path).read_text())):
            if isinstance(node, ast.ImportFrom | ast.Import):
                level = getattr(node, "level", 0)
                base = [*(("latentwalk", *path.parts)[:-level] if level else ()), getattr(node, "module", "")]
                for name in node.names:
                    whole = ".".join(filter(None, (*base, name.name))).removeprefix("latentwalk.")
                    graph[module] |= {
                        whole if whole in modules else whole.rpartition(".")[0]
                    } & modules.keys()
    return graph


def test_there_are_none():
    graph = imports_in(ROOT, PACKAGES)
    assert "device.sensor_stages" in graph["device.monitor"]
    graphlib.TopologicalSorter(graph).prepare()


def test_one_that_hides_in_a_function_is_found(tmp_path):
    (tmp_path / "core").mkdir()
    (tmp_path / "core/a.py").write_text("from . import b")
    (tmp_path / "core/b.py").write_text("def later():\n    from ..core.a import name")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports_in(tmp_path, ["core"])).prepare()
