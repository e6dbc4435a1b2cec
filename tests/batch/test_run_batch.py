"""Many files at once, from a program."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

import fdrseg_core as fs


@pytest.mark.slow
def test_any_executor_serves(tmp_path):
    good, bad = fs.sample_path("simulated_mix.csv"), tmp_path / "bad.csv"
    bad.write_text("no numbers")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        outcomes = fs.run_batch([str(good), str(bad)], executor=pool)
    assert outcomes[0].table.equals(fs.fdrseg(fs.read(good).trace()).to_frame())
    assert fs.summary_table(outcomes).status.tolist() == ["ok", "failed"]
