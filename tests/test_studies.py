from concurrent.futures import ThreadPoolExecutor

import naive
import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.cli import main
from fdrseg_core.studies.candidate import multiscale_test
from fdrseg_core.studies.catalogue import STUDIES
from views.learn.section import LESSONS
from views.session import Session


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_gives_a_table_and_a_figure(name):
    result = fs.run_study(name, 2)
    study = result.study
    assert result.table[study.setting].unique().tolist() == list(study.settings)
    assert np.isfinite(result.table[[f"{measure}_se" for measure in study.measures]]).all(axis=None)
    assert len(result.figure().axes) >= len(study.measures)


def test_teeth_gives_the_papers_figures_on_any_executor():
    table = fs.run_study("teeth", 200).table
    with ThreadPoolExecutor(1) as pool:
        assert fs.run_study("teeth", 200, executor=pool).table.equals(table)
    ours = table.iloc[0]
    assert ours["count"] == pytest.approx(50.6, abs=3 * ours.count_se)
    assert ours.median_location_error == pytest.approx(0.0078, abs=0.0012)


def test_the_command_writes_a_study_once(tmp_path, capsys):
    command = ["study", "constant", "-n", "4", "-j", "1", "--out", str(tmp_path)]
    assert main(command) == 0
    assert capsys.readouterr().out == (tmp_path / "constant.csv").read_text(encoding="utf-8")
    assert (tmp_path / "constant.svg").exists()
    assert main(command) == 2


def test_the_beta_path_follows_each_change_point_down():
    trace = fs.signals.mix(6, 3).trace
    path = fs.beta_path(fs.analyze(trace))
    for beta, found, since in zip(path.betas, path.changepoints, path.persistence, strict=True):
        assert found.tolist() == fs.fdrseg(trace, beta).changepoints.tolist()
        assert np.all(since <= beta)
    assert path.persistence[-1].min() == 0.01 < path.persistence[-1].max()


def test_the_lessons_verdict_is_the_definitions():
    z = fs.signals.teeth().trace.values
    verdict = multiscale_test(z, 5, 60, 0.7, 55)
    assert (verdict.lower, verdict.upper) == pytest.approx(naive.admitted_range(z[5:60], 0.7, 55))
    assert [z[a:b].mean() for a, b in verdict.binding] == pytest.approx(verdict.means)


@pytest.mark.parametrize("text", ["nan", "-1e99", "1e99", "<b>"])
@pytest.mark.parametrize("key", ["1", "3", "4"])
def test_a_lesson_survives_any_address(key, text):
    lesson = LESSONS[key](
        Session(), dict.fromkeys([*LESSONS[key].sliders, "seed"], text), lambda: None
    )
    assert (lesson.runner.error, len(lesson.answer.lines)) == ("", 1)
