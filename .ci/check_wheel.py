"""Build the wheel, install it outside the checkout, and run its commands there."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

import browser  # noqa: E402


def check(folder: Path) -> None:
    def run(*command: object) -> str:
        arguments = [str(part) for part in command]
        return subprocess.run(
            arguments, cwd=folder, env=env, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    site = folder / "site"
    env = {**os.environ, "PYTHONPATH": str(site), "FDRSEG_CACHE_DIR": str(folder / "cache")}
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    run(*pip, "wheel", "--no-deps", ROOT)
    run(*pip, "install", "--no-deps", "--target", site, *folder.glob("*.whl"))
    assert (site / "fdrseg_core/py.typed").exists()
    assert {path.name for path in site.iterdir() if "dist-info" not in path.name} == {
        "bin",
        "fdrseg_core",
    }

    program = "import fdrseg_core as fs; print(fs.sample_path('simulated_blocks.csv'))"
    sample = Path(run(sys.executable, "-c", program).strip())
    assert sample.is_relative_to(site), "the checkout was imported in place of the wheel"
    command = site / "bin/fdrseg"
    assert run(command, "segment", sample).startswith("start,end,length,level")

    serve = [command, "app", sample.parent, "--no-browser", "--port", "{port}"]
    with browser.served(serve, sys.stderr, folder, env) as (url, _), browser.launched() as chromium:
        browser.Tab(chromium, url).says("finds")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch).resolve())
    print("The wheel works outside the checkout.")
