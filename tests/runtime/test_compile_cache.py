"""Compiled kernels are reused while their sources stay the same, and only so long."""

import ast
import os
import shutil
import subprocess
import sys

import pytest

from support.paths import ROOT


@pytest.fixture
def package(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(ROOT / "fdrseg_core", tmp_path / "fdrseg_core", ignore=ignored)


def run(package, program, **variables):
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    options = {"cwd": package.parent, "env": env | variables, "text": True}
    return subprocess.check_output([sys.executable, "-c", program], **options).split()


@pytest.mark.slow
def test_a_change_to_a_routine_or_a_constant_elsewhere_is_noticed(package):
    sources = {
        "constant": "FACTOR = 2\n",
        "step": (
            "from fdrseg_core.probe.constant import FACTOR\n"
            "from fdrseg_core._runtime.jit import routine\n"
            "@routine\ndef scaled(x): return FACTOR * x\n"
        ),
        "caller": (
            "from fdrseg_core.probe import (\n    step,\n)\n"
            "from fdrseg_core._runtime.jit import kernel\n"
            "@kernel\ndef call(x): return step.scaled(x)\n"
        ),
    }
    (folder := package / "probe").mkdir()
    program = "from fdrseg_core.probe.caller import call as f; print(f(5), len(f.stats.cache_hits))"

    def answer(**changes):
        for name, source in changes.items():
            (folder / f"{name}.py").write_text(source)
        return run(package, program)

    assert answer(**sources) == ["10", "0"]
    assert answer(unrelated="") == ["10", "1"]
    assert answer(step=sources["step"].replace("* x", "* x + 1")) == ["11", "0"]
    assert answer(constant="FACTOR = 30\n") == ["151", "0"]
    assert len(list(folder.glob("__pycache__/caller.*.nbi"))) == 1


def test_with_no_writable_folder_kernels_run_uncached(package, tmp_path):
    # A file in the way stops even an administrator.
    for folder in [package, *filter(lambda path: path.is_dir(), package.iterdir())]:
        (folder / "__pycache__").touch()
    (blocked := tmp_path / "blocked").touch()
    program = (
        "import numpy as np; from fdrseg_core.filters.response import filtered;"
        "print(*filtered(np.array([0.0, 2, 4]), np.array([0.5, 0.5])))"
    )
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(blocked))
    assert run(package, program, **homes) == ["0.0", "1.0", "3.0"]


def test_imports_are_written_in_the_one_form_that_the_cache_follows():
    for path in (ROOT / "fdrseg_core").rglob("*.py"):
        for node in ast.parse(path.read_bytes()).body:
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
            elif isinstance(node, ast.Import):
                assert not any(each.name.startswith("fdrseg_core") for each in node.names), path
