"""What was released still stands, and no files import each other in a circle."""

import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

from tests import released_surface

RELEASED = Path(__file__).with_name("released_surface.txt").read_text().splitlines()


def test_every_released_name_is_still_there():
    assert sorted(set(RELEASED) - released_surface.surface()) == []


@pytest.mark.parametrize("module", ["venue", "tools.drill"])
def test_the_documented_modules_run(module):
    command = [sys.executable, "-m", module, "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.stdout.startswith("Usage:"), result.stderr


def test_the_documented_benchmarks_exist():
    command = [sys.executable, "-m", "tools.bench", "none"]
    refusal = subprocess.run(command, capture_output=True, text=True, check=False).stderr
    names = ("engine", "throughput", "scale", "memory", "sweep", "jetstream")
    assert [name for name in names if name not in refusal] == []


def test_no_files_import_each_other_in_a_circle():
    """Imports for types alone, and imports inside functions, count too."""
    graph = grimp.build_graph("fix", "sessions", "tools", "venue", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert set(TopologicalSorter(imports).static_order()) == graph.modules
