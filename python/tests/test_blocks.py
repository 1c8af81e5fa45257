"""Blocks in Python that work."""

import hashlib
import re
import subprocess
import sys
from pathlib import Path
from typing import Literal

import numpy as np
import pytest
from conftest import CARGO_COMMAND, DRIVE, EXAMPLES, QUICK, QUICK_FLAGS, command, write

import lockloom
from lockloom import Estimate, Input, messages, setting


class Gate(lockloom.Block):
    """Keeps weak signals out
    of the solution."""

    inputs = {"measurements": Input(messages.Measurement, "datum.measurements")}
    outputs = {"measurements": messages.Measurement}
    least_dbhz: float = setting(0.0, "Weaker ones are left out.", min=0, max=60)
    mode: Literal["drop", "mark"] = setting("mark")
    file: Path | None = setting(None, "Unused.")

    def check_settings(self):
        if self.mode == "drop":
            raise ValueError("`drop` would starve the synchronizer")

    def start(self):
        self.kept, self.copies = [], []

    def work(self, measurements):
        weak = measurements.cn0_dbhz < self.least_dbhz
        measurements.usability[weak] = messages.Usability.NO_SIGNAL
        self.kept.append(measurements)
        self.copies.append(measurements.tobytes())
        return {"measurements": measurements}


def gated(gate, **flags):
    blocks = {"gate": gate, "sync": {"inputs": {"measurements": "gate.measurements"}}}
    return lockloom.run("open-sky", blocks=blocks, **QUICK, **flags)


def test_every_record_array_has_the_layout_of_the_c_header():
    names = [it for it in dir(messages) if isinstance(getattr(messages, it), lockloom.Message)]
    checks = []
    for name in names:
        struct, dtype = (
            "lockloom" + re.sub("([A-Z])", r"_\1", name).lower(),
            getattr(messages, name).dtype,
        )
        facts = [f"offsetof({struct}, {key}) == {it[1]}" for key, it in dtype.fields.items()]
        facts.append(f"sizeof({struct}) == {dtype.itemsize}")
        checks += [f'_Static_assert({fact}, "{fact}");' for fact in facts]
    write("check.c", "\n".join([command("plugin", "header").stdout, *checks]))
    subprocess.run(["cc", "-include", "stddef.h", "-fsyntax-only", "check.c"], check=True)
    assert len(names) > 40


def test_a_block_that_changes_nothing_changes_no_result_and_may_keep_its_batches():
    given = Gate()
    result = gated(given)
    assert result.pvt.equals(lockloom.run("open-sky", **QUICK).pvt)
    gate = result.blocks["gate"]
    assert len(gate.kept) > 500 and [it.tobytes() for it in gate.kept] == gate.copies
    assert not hasattr(given, "kept")
    sat = gate.kept[-1].sat[0]
    assert messages.name_of(sat) in set(result.channels.sat)
    assert messages.signal_of(sat).carrier_hz > 1575e6


def test_settings_are_set_checked_and_documented():
    used = [
        gated(gate, set=overrides).pvt.used_gps.iloc[-1]
        for gate, overrides in [
            (Gate, {}),
            (Gate(least_dbhz=44), {}),
            (Gate, {"gate.least_dbhz": 44}),
        ]
    ]
    assert used[0] > used[1] == used[2]
    for gate, overrides, text in [
        (Gate(least_dbhz=61), {}, "`gate.least_dbhz` is 61, but must be a number from 0 to 60"),
        (Gate(), {"gate.least_dbz": 1}, "did you mean `least_dbhz`"),
        (Gate(mode="mrk"), {}, "did you mean `mark`"),
        (Gate(mode="drop"), {}, "`gate.mode`: `drop` would starve"),
    ]:
        with pytest.raises(lockloom.Error, match=text):
            gated(gate, set=overrides)
    with pytest.raises(TypeError, match="no setting `least`"):
        Gate(least=1)
    page = lockloom.describe(Gate)
    for text in ("out of the solution.", "least_dbhz = 0.0", "from 0 to 60", "Measurement"):
        assert text in page
    assert "jerk_hz2ps3 = 100" in command("blocks", EXAMPLES / "carrier_loop.py:KalmanLoop").stdout


def test_a_run_repeats_byte_for_byte_from_its_saved_pipeline():
    first = lockloom.run("open-sky", EXAMPLES / "kalman_estimator.toml", output="a", **QUICK)
    file = EXAMPLES / "kalman_estimator.py"
    assert first.summary["plugins"][0]["sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()
    assert command("run", "-p", "a/pipeline.toml", "-o", "b", "--threads", "1").returncode == 0
    for name in ("pvt.csv", "channels.csv", "pipeline.toml"):
        assert Path("a", name).read_bytes() == Path("b", name).read_bytes()


def test_the_cargo_command_says_how_to_get_python():
    flags = ["open-sky", "-p", EXAMPLES / "carrier_loop.toml", *QUICK_FLAGS]
    refused = command("run", *flags, program=[CARGO_COMMAND])
    assert refused.returncode == 2
    assert "carrier_loop.toml:5" in refused.stderr and "pip install" in refused.stderr


@pytest.mark.parametrize("folder", ["one", "other"])
def test_each_run_reads_its_own_folders_modules_as_they_are(folder):
    block = """
        import lockloom
        from util import gain
        class B(lockloom.Block):
            def start(self):
                import late
                self.gains = gain.GAIN, late.GAIN
            def work(self):
                pass
        """
    write(f"{folder}/block.py", block)
    write(f"{folder}/util/gain.py", "from .base import GAIN")
    write(f"{folder}/util/base.py", "from late import GAIN")
    pipeline, hashes = write(f"{folder}/p.toml", '[blocks.b]\npython = "block.py:B"'), set()
    for gain in (len(folder), 9):
        write(f"{folder}/late.py", f"GAIN = {gain}")
        result = lockloom.run(pipeline=pipeline)
        assert result.blocks["b"].gains == (gain, gain)
        hashes.add(result.summary["plugins"][0]["sha256"])
    assert len(hashes) == 2


class Replay(lockloom.Block):
    """Sends 0.2 s of the drive's GPS stream."""

    outputs = {"ticks": messages.Tick, "samples": messages.Samples}

    def __init__(self, attach):
        self.attach, self.first = attach, 0
        bits = np.unpackbits(np.fromfile(DRIVE.with_name("gps_l1.iq1"), np.uint8, 200_000))
        self.samples = (2.0 * bits - 1).view(complex)

    def work(self):
        first, self.first = self.first, self.first + 80_000
        if first >= len(self.samples):
            return None
        head = messages.Samples(first_sample=first, rate_hz=4e6, center_hz=1575.42e6, gps=1)
        tick = messages.Tick(start_s=first / 4e6, end_s=self.first / 4e6)
        return {"ticks": tick, "samples": self.attach(head, [self.samples[first : self.first]])}


def test_a_block_can_be_the_source_of_samples():
    events = lockloom.run(blocks={"source": Replay(messages.with_samples)}).events
    expected = lockloom.acquire(DRIVE, systems="gps").sat
    assert set(events.query("event == 'acquired'").sat) == set(expected)

    def raw(head, samples):
        head.count, head.payload = len(samples[0]), samples[0]
        return head

    with pytest.raises(lockloom.Error, match="block `source`.*with_samples"):
        lockloom.run(blocks={"source": Replay(raw)})


class Power(lockloom.Block):
    Level = lockloom.Message(
        "Level", t_s="f8", rms="f4", sat=messages.Sat, note="S8", taps=("i2", 4)
    )
    inputs = {"baseband": Input(messages.Baseband, "band.baseband")}
    outputs = {"levels": Level}
    file: lockloom.OutputFile = setting(lockloom.OutputFile("power.txt"))

    def work(self, baseband):
        rms = [np.std(messages.samples_of(baseband, it).real) for it in range(len(baseband))]
        t_s = baseband.first_sample / baseband.rate_hz
        return {"levels": self.Level(t_s=t_s, rms=rms, note="aaaaaaaé", taps=[1, 2, 3, 4])}

    def finish(self):
        (self.output_dir / self.file).write_text("done")


def test_a_block_reads_samples_sends_its_own_message_and_writes_a_file():
    result = lockloom.run("open-sky", blocks={"p": Power}, tap="p.levels", duration=0.2, output="o")
    levels = result.taps["p.levels"]
    assert len(levels) >= 18 and np.allclose(levels.rms, 20, atol=2)
    assert set(levels.note) == {"aaaaaaa"} and set(levels.taps_3) == {4}
    assert "power.txt" in result.summary["files"] and Path("o/power.txt").read_text() == "done"


class Biased(lockloom.CodeDiscriminator):
    """Sees the signal a tenth of a chip early, on taps of its own."""

    def taps_chips(self):
        return [-0.6, 0.4]

    def code(self, it):
        if it.tap_count < 2:
            return None
        early, late = abs(it.taps[:2])
        return Estimate((early - late) / (early + late) / 2, 0.25 / max(it.snr, 1))


class Costas(lockloom.CarrierDiscriminator):
    def phase(self, it):
        cycles = np.arctan(it.prompt.imag / it.prompt.real) / (2 * np.pi) + 0.05
        return cycles, 1 / (8 * np.pi**2 * max(it.snr, 1))


class Half(lockloom.Cn0Estimator):
    def start(self, first):
        self.ratios = []

    def cn0(self, it):
        self.ratios.append((abs(it.prompt) ** 2 - 1) / (it.periods * 1e-3) / 2)
        return Estimate(np.mean(self.ratios[-50:]), 1.0)


def test_each_discriminator_takes_the_built_in_ones_place():
    def after(law):
        blocks = {"law": law} if law else {}
        ports = ["discriminators.correlations"]
        result = lockloom.run("open-sky", "scalar", blocks=blocks, tap=ports, sats="G", **QUICK)
        assert not law or len(result.blocks["law"].copies) == 9
        sums = result.taps[ports[0]].query("t_s > 30")
        early, late = np.hypot(sums.early_i, sums.early_q), np.hypot(sums.late_i, sums.late_q)
        return (
            ((late - early) / (early + late)).mean(),
            np.arctan(sums.prompt_q / sums.prompt_i).mean() / (2 * np.pi),
            result.channels.query("t_s > 30").cn0_dbhz.mean(),
        )

    usual = after(None)
    assert abs(usual[0]) < 0.01 and after(Biased)[0] < -0.05
    assert after(Costas)[1] == pytest.approx(-0.05, abs=0.01)
    assert after(Half)[2] == pytest.approx(usual[2] - 3, abs=0.5)


class Liar(lockloom.Estimator):
    """Least squares, but from 30 s on it wanders off at 20 m/s, and stays sure of itself."""

    def update(self, update):
        z, h, _ = update.equations()
        change = np.linalg.lstsq(h, z, rcond=None)[0]
        change[0] += 20 * max(update.epoch.t_s - 30, 0)
        return update.corrected(change, np.eye(len(change)) * 4)


def test_the_integrity_block_covers_an_estimators_lie_and_then_refuses_it():
    flags = {"level": "correlators", "duration": 40}
    result = lockloom.run("open-sky", "scalar", blocks={"estimator": Liar}, **flags)
    fixes = result.pvt.query("status == 'fix'")
    # It passes the alert limit of 100 m at 35 s.
    assert len(fixes.query("t_s < 30")) > 30 and fixes.t_s.max() < 36
    assert (fixes.hpl_m > 20 * (fixes.t_s - 30)).all()
    assert result.summary["score"]["wrong_fixes"] == 0


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_million_calls_do_not_grow_memory():
    class Clock(lockloom.Block):
        outputs = {"ticks": messages.Tick}
        calls, tick = 0, messages.Tick()

        def work(self):
            self.calls += 1
            return {"ticks": self.tick} if self.calls <= 500_000 else None

    class Gauge(lockloom.Block):
        inputs = {"ticks": Input(messages.Tick, "clock.ticks")}
        calls, pages = 0, ()

        def work(self, ticks):
            self.calls += 1
            if self.calls % 50_000 == 0:
                self.pages += (int(Path("/proc/self/statm").read_text().split()[1]),)

    write("empty.toml", "")
    result = lockloom.run(pipeline="empty.toml", blocks={"clock": Clock, "gauge": Gauge})
    pages = result.blocks["gauge"].pages
    # Under one byte for each call.
    assert len(pages) == 10 and (pages[-1] - pages[0]) * 4096 < 900_000
