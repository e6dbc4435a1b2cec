"""The examples in the docs run, and their links lead somewhere."""

import re
import shlex
import shutil

import matplotlib
import numpy as np
import pytest

from fdrseg_core.cli import main
from support.paths import ROOT

matplotlib.use("agg")
PAGES = {
    path.relative_to(ROOT).as_posix(): path
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


def blocks(page, language):
    return re.findall(
        rf"```{language}\n(.*?)```", PAGES[page].read_text(encoding="utf-8"), re.DOTALL
    )


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_examples(page, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("^fdrseg ", "".join(blocks(page, "sh")), re.M)]
)
def test_commands(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    np.random.default_rng(0).normal(0, 20, (500, 2)).astype(">i2").tofile("trace.bin")
    for line in re.findall("^fdrseg (.*)", "".join(blocks(page, "sh")), re.M):
        assert main(shlex.split(line)) == 0, line


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for target, anchor in re.findall(
        r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page].read_text(encoding="utf-8")
    ):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_ci_runs_the_readmes_test_command():
    assert blocks("README.md", "sh")[1].strip() in (ROOT / ".ci/run").read_text()
