import csv
from functools import partial

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.quantiles import cache, extension, simulation
from fdrseg_core.quantiles.__main__ import white_table
from fdrseg_core.quantiles.extension import extended
from fdrseg_core.quantiles.statistic import null_statistics
from fdrseg_core.quantiles.table import NullTable
from fdrseg_core.quantiles.thresholds import shipped_table
from support import naive
from support.paths import FIXTURES


@pytest.mark.parametrize("centred", [True, False])
@pytest.mark.parametrize("m", [1, 2, 3, 7, 8, 9, 16, 33, 100, 257, 700])
def test_the_pyramid_finds_the_greatest_interval(m, centred):
    white = np.random.default_rng(m).normal(size=20 * m + 9)
    for noise in (white[:-9], np.convolve(white, np.ones(10) / 3, "valid")):
        expected = [naive.null_statistic(run, centred) for run in noise.reshape(20, m)]
        assert null_statistics(noise, m, centred) == pytest.approx(expected, abs=1e-9)


def test_thresholds_agree_with_the_reference():
    paper_kernel = fs.bessel_kernel(0.1, whole_steps=True)
    with (FIXTURES / "null_quantiles.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 115
    for row in rows:
        m, alpha, filtered = int(row["m"]), float(row["alpha"]), "bessel" in row["kind"]
        if row["kind"] == "global":
            ours = fs.global_quantile(m, alpha)
        else:
            ours = fs.local_quantiles(m, alpha, paper_kernel if filtered else None)[-1]
        # Twice the reference's stated error, since ours adds to it.
        error = (0.01 if alpha >= 0.05 else 0.03) * (3 if filtered else 1)
        assert ours == pytest.approx(float(row["quantile"]), abs=2 * error), row


@pytest.mark.parametrize(("name", "centred"), [("local", True), ("global", False)])
def test_the_shipped_tables_come_from_the_seeded_simulation(name, centred):
    shipped, again = shipped_table(name), white_table(centred, longest=6)
    assert shipped.lengths[-1] == 2**18
    assert np.abs(again.quantiles - shipped.quantiles[:6]).max() <= 1


@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.3, 0.9])
def test_the_extension_predicts_the_longest_simulated_length(alpha):
    table = shipped_table("local")
    quantiles = dict(zip(table.lengths, table.at(alpha), strict=True))
    predicted = extended(quantiles[2**12], np.array([2.0**12, 2.0**18]), np.ones(1), True)[1]
    assert predicted == pytest.approx(quantiles[2**18], abs=0.03)


@pytest.mark.parametrize("centred", [True, False])
def test_thresholds_for_a_filter_are_extended_on_the_safe_side(centred, monkeypatch):
    arguments = (0.5, 2.0 ** np.arange(11, 24), fs.bessel_kernel(0.1), centred)
    safe = extended(*arguments)
    monkeypatch.setattr(extension, "_MARGIN", 1)
    margin = safe - extended(*arguments)
    assert margin[0] == pytest.approx(0, abs=1e-5)
    assert np.all(np.diff(margin) > 0)


def test_coverage_for_a_kernel_far_beyond_its_grid():
    taps, m, runs = fs.bessel_kernel(0.1), 30_000, 1500
    rng, threshold = np.random.default_rng(5), fs.local_quantiles(m, 0.1, taps)[-1]
    noises = (np.convolve(rng.normal(size=m + 11), taps, "valid") for _ in range(runs))
    statistics = [null_statistics(noise / np.linalg.norm(taps), m, True)[0] for noise in noises]
    assert 0.075 <= np.mean(np.array(statistics) > threshold) <= 0.1


@pytest.mark.parametrize("kernel", [None, fs.bessel_kernel(0.1)])
def test_thresholds_are_ordered_and_do_not_depend_on_n(kernel):
    curves = np.array([fs.local_quantiles(300_000, a, kernel) for a in (0.001, 0.02, 0.1, 0.999)])
    assert np.all(curves[:, 0] == -np.sqrt(2))
    assert np.all(np.diff(curves, axis=0) <= 0)
    assert np.all(np.diff(curves, axis=1) >= 0)
    assert np.array_equal(fs.local_quantiles(5000, 0.1, kernel), curves[2, :5000])


def test_a_simulation_does_not_depend_on_the_number_of_threads(monkeypatch):
    def simulated(cores):
        monkeypatch.setattr(simulation.os, "cpu_count", lambda: cores)
        statistic = partial(null_statistics, centred=True)
        return simulation.simulate(statistic, np.array([500]), np.array([600]), np.ones(3))[0]

    assert np.array_equal(simulated(1), simulated(3))


class TestCache:
    @pytest.fixture(autouse=True)
    def own_folder(self, tmp_path, monkeypatch):
        monkeypatch.setenv("FDRSEG_CACHE_DIR", str(tmp_path / "cache"))
        self.folder, self.simulations = tmp_path / "cache", 0

    def fetch_in_a_new_process(self):
        def simulate():
            self.simulations += 1
            return NullTable.from_runs(np.array([1]), [np.arange(9.0)])

        cache._in_memory.clear()
        return cache.cached_table("test", np.ones(2), simulate).at(0.5)

    def test_a_table_is_simulated_once(self):
        assert self.fetch_in_a_new_process() == self.fetch_in_a_new_process() == 4
        assert (self.simulations, len(list(self.folder.iterdir()))) == (1, 1)

    @pytest.mark.parametrize(
        "damage", [lambda b: b"", lambda b: b[:-40], lambda b: b[:400] + bytes(30) + b[430:]]
    )
    def test_a_damaged_table_is_rebuilt(self, damage):
        self.fetch_in_a_new_process()
        (path,) = self.folder.iterdir()
        path.write_bytes(damage(path.read_bytes()))
        assert self.fetch_in_a_new_process() == self.fetch_in_a_new_process() == 4
        assert self.simulations == 2

    def test_a_folder_that_cannot_be_written_does_no_harm(self):
        self.folder.write_text("a file is in the way")
        assert self.fetch_in_a_new_process() == 4
