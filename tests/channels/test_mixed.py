"""Disturbances that come together."""

import pytest

import fdrseg_core as fs
from fdrseg_core.simulate.cases.mixed import mixed
from fdrseg_core.studies.scoring import errors_of


@pytest.mark.parametrize("seed", [18, 58, 104])
def test_a_shift_is_found_under_hum_spikes_and_run_down(seed):
    case = mixed(seed)
    assert {"shift", "spikes"} <= {*case.disturbances}
    assert errors_of(fs.idealize(case.trace), case) == []


@pytest.mark.slow
def test_nearly_all_mixed_recordings_are_right():
    wrong = [errors_of(fs.idealize(case.trace), case) for case in map(mixed, range(300, 320))]
    assert sum(map(bool, wrong)) <= 2


def test_clusters_that_sag_are_one_level_on_a_flat_baseline(shared):
    ideal = fs.idealize(fs.read(shared / "data/hard/sagging_clusters.csv").trace())
    assert (len(ideal.amplitudes), ideal.closed) == (2, 0)
    assert ideal.events().popen().value == pytest.approx(0.832, abs=0.01)
