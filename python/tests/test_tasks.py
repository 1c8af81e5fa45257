"""The functions and the command, with no block in Python."""

import json
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import CARGO_COMMAND, DATA, DRIVE, QUICK, QUICK_FLAGS, ROOT, TRUTH, command

import lockloom


def test_the_drive_gives_the_files_of_the_cargo_command():
    mask = {"measurements.mask_deg": 5}
    result = lockloom.run(DRIVE, pipeline="vector", truth=TRUTH, set=mask, output="ours")
    flags = ["--set", "measurements.mask_deg=5", "-o", "cargo"]
    assert command("run", DRIVE, *flags, program=[CARGO_COMMAND]).returncode == 0
    for name in ("pvt", "channels", "events"):
        assert Path(f"ours/{name}.csv").read_bytes() == Path(f"cargo/{name}.csv").read_bytes()
        written = pd.read_csv(f"cargo/{name}.csv")
        pd.testing.assert_frame_equal(getattr(result, name), written)
    assert result.summary == json.loads(Path("ours/summary.json").read_text())
    assert result.summary["score"]["horizontal_m"]["median"] < 0.3


def test_a_run_without_output_leaves_no_file_and_shows_its_report():
    result = lockloom.run("open-sky", tap="estimator.residuals", systems=["gps"], **QUICK)
    assert list(Path().iterdir()) == []
    assert "<iframe" in result._repr_html_() and "plotly" in result.report
    assert "Horizontal error" in repr(result)
    flags = ["--tap", "estimator.residuals", "--systems", "gps", *QUICK_FLAGS, "-o", "o"]
    assert command("run", "open-sky", *flags, program=[CARGO_COMMAND]).returncode == 0
    residuals = result.taps["estimator.residuals"]
    assert len(residuals) > 1000 and residuals.equals(pd.read_csv("o/tap-estimator-residuals.csv"))


def test_no_fix_is_a_result():
    result = lockloom.run("open-sky", level="correlators", duration=2)
    assert result.summary["result"] == "no fix" and result.summary["reason"]
    assert result.pvt.empty and "lat_deg" in result.pvt


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"input": "missing.bin"}, ["missing.bin"]),
        ({"input": "open-sky", "pipeline": "vectr"}, ["open-sky", "-p", "vectr"]),
        ({"input": "open-sky", "set": {"loops.x": 1}}, ["open-sky", "--set", "loops.x=1"]),
        ({"input": "open-sky", "near": (95, 0)}, ["open-sky", "--near", "95,0"]),
        ({"input": "open-sky", "trth": "a"}, ["open-sky", "--trth", "a"]),
    ],
)
def test_bad_input_raises_the_commands_message(arguments, words):
    with pytest.raises(lockloom.Error) as raised:
        lockloom.run(**arguments)
    printed = command("run", *words, program=[CARGO_COMMAND])
    assert printed.returncode == 2 and f"error: {raised.value}".split("\n")[0] in printed.stderr


@pytest.mark.parametrize("name", sorted(it.name for it in (ROOT / "plugins").iterdir()))
def test_each_bundled_plugin_is_in_the_package(name):
    summary = lockloom.run("open-sky", name, **QUICK).summary
    assert "_native" in summary["plugins"][0]["path"]
    assert summary["fixes"] > 50 and summary["score"]["horizontal_m"]["median"] < 5


def test_samples_come_from_an_array():
    bits = np.unpackbits(np.fromfile(DATA / "auburn-drive/gps_l1.iq1", np.uint8, 200_000))
    pairs = (2 * bits.astype(np.int8) - 1).reshape(-1, 2)
    expected = lockloom.acquire(DRIVE, systems="gps")
    assert len(expected) == 10
    for samples in (pairs, pairs.astype(">i2"), pairs @ [1, 1j], np.asfortranarray(pairs)):
        found = lockloom.acquire(samples, rate=4e6, systems="gps")
        assert list(found.sat) == list(expected.sat)
        assert np.allclose(found.doppler_hz, expected.doppler_hz, atol=20)
    hints = {"time": "2023-03-12T19:30:36Z", "near": (32.6, -85.5, 0), "systems": "gps"}
    nav = DATA / "auburn-drive/brdc_20230312.rnx"
    result = lockloom.run(pairs, rate="4M", nav=nav, truth=TRUTH, **hints)
    assert result.summary["score"]["horizontal_m"]["max"] < 30
    with pytest.raises(lockloom.Error, match="need `rate`"):
        lockloom.run(pairs)
    with pytest.raises(lockloom.Error, match=r"shape \(2, 800000\)"):
        lockloom.run(pairs.T, rate=4e6)


def test_a_simulated_recording_is_probed_and_acquired():
    gps = {"satellites.glonass": 0, "front_end.centers_hz": [1575.42e6]}
    simulated = lockloom.simulate("open-sky", "sim", duration=0.5, set=gps)
    assert simulated.truth.is_file() and simulated.nav.is_file()
    probed = lockloom.probe(simulated.recording)
    assert probed.flags is not None and probed.findings["satellites"]
    assert len(lockloom.acquire(simulated.recording, **probed.flags)) == 9


def test_other_threads_go_on_during_a_run_which_tells_its_progress():
    seen, beats, done = [], [], threading.Event()

    def beat():
        while not done.wait(0.001):
            beats.append(time.monotonic())

    def note(progress):
        seen.append((progress, len(beats)))

    threading.Thread(target=beat).start()
    lockloom.run(DRIVE, progress=note, threads=1)
    done.set()
    (first, beats_then), *_, (last, beats_now) = seen
    assert first.done < last.done <= last.total and "satellites" in last.text
    assert beats_now > beats_then


def test_a_bar_shows_the_progress(capsys):
    lockloom.run(DRIVE, progress=True, threads=1)
    assert " of 48 s, " in capsys.readouterr().err


def test_the_command_is_the_same_and_its_commands_for_many_machines_work():
    assert command("--version").stdout == f"lockloom {lockloom.__version__}\n"
    assert command("run", "open-sky", "-p", "ukf", *QUICK_FLAGS).returncode == 0
    assert command("run", "missing.bin").returncode == 2
    words = ["compare", "estimators", "-p", "rls", "--input", "open-sky", "--seeds", "1", "-o", "o"]
    printed = command(*words, "--print-commands").stdout
    assert command("-c", printed, program=["sh"]).returncode == 0
    assert command(*words, "--merge").returncode == 0
    assert list(pd.read_csv("o/results.csv").result) == ["fix"]
