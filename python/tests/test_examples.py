"""The examples, and the notebook."""

import nbformat
import pytest
from conftest import DRIVE, EXAMPLES, QUICK, TRUTH
from nbclient import NotebookClient

import lockloom


@pytest.mark.parametrize("name", ["kalman_estimator", "carrier_loop"])
def test_a_short_block_holds_the_drive_in_the_vector_loop(name):
    assert len((EXAMPLES / f"{name}.py").read_text().splitlines()) < 60
    result = lockloom.run(DRIVE, EXAMPLES / f"{name}.toml", truth=TRUTH, score_from=25)
    score = result.summary["score"]
    assert score["horizontal_m"]["max"] < 2 and score["availability"] > 0.99
    assert score["wrong_fixes"] == 0
    assert (result.channels.query("t_s > 35").state == "vector").mean() > 0.99


def test_the_carrier_loop_does_what_its_twin_in_rust_does():
    ours, theirs, usual = (
        lockloom.run("open-sky", it, **QUICK).channels.doppler_hz
        for it in (EXAMPLES / "carrier_loop.toml", "kalman-carrier", "vector")
    )
    assert (ours - theirs).abs().max() < 0.01 < (ours - usual).abs().median()


def test_the_estimator_gives_no_wrong_fix_under_random_faults():
    pipelines = [EXAMPLES / "kalman_estimator.toml"]
    compared = lockloom.compare("integrity", pipelines=pipelines, inputs=["fault-mix"], seeds=6)
    assert compared.results.wrong_fixes.sum() == 0
    assert (compared.results.result == "fix").sum() >= 4


def alarms_s(source, **flags):
    events = lockloom.run(source, EXAMPLES / "spoofing_watch.toml", **flags).events
    return list(events[events.detail.str.contains("Spoofing", na=False)].t_s)


@pytest.mark.filterwarnings("ignore::lockloom.InputWarning")
def test_the_watch_flags_the_spoofers_power_before_it_pulls_and_its_peak_while_it_does():
    power_s, peak_s = alarms_s("spoofer", level="correlators")
    assert 35 < power_s < 40 < peak_s < 80


def test_the_watch_is_silent_under_an_open_sky():
    assert alarms_s("open-sky", level="correlators") == alarms_s(DRIVE) == []


def test_the_notebook_runs():
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300).execute()
    outputs = [it for cell in notebook.cells for it in cell.get("outputs", [])]
    shown = [it["data"] for it in outputs if "data" in it]
    assert "<iframe" in shown[0]["text/html"] and any("image/png" in it for it in shown)
    assert "1 of 1 passed" in shown[-1]["text/plain"]
