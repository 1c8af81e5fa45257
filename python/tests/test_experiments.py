"""Blocks in Python under `compare` and `test`."""

import os
import shutil
import sys
from pathlib import Path

from conftest import EXAMPLES, command, write

import lockloom
from lockloom import Input, messages

EXPERIMENT = """
    inputs = ["open-sky"]
    pipelines = ["vector", "kalman_estimator.toml"]
    seeds = 2
    set = { "scenario.duration_s" = 32 }
    """


def copy_the_estimator():
    for suffix in (".py", ".toml"):
        shutil.copy(EXAMPLES / f"kalman_estimator{suffix}", ".")
    return Path("kalman_estimator.py")


def test_only_the_runs_of_an_edited_file_or_of_what_it_imports_go_stale():
    source, experiment = copy_the_estimator(), write("e.toml", EXPERIMENT)
    source.write_text(f"{source.read_text()}\nimport tuning\n")
    write("tuning.py", "GAIN = 1")
    assert lockloom.compare(experiment, "o", threads=2).made == 4
    first = Path("o/results.csv").read_bytes()
    assert "4 are done already" in command("compare", experiment, "-o", "o").stderr
    write("tuning.py", "GAIN = 2")
    assert "2 are done already" in command("compare", experiment, "-o", "o", "--threads", 1).stderr
    assert Path("o/results.csv").read_bytes() == first
    source.write_text(source.read_text().replace("setting(1.0,", "setting(99.0,"))
    edited = lockloom.compare(experiment, "o")
    assert edited.made == 2 and Path("o/results.csv").read_bytes() != first
    assert edited.results.horizontal_rms_m.max() < 3


def test_an_object_with_no_file_runs_in_a_process_for_each_thread():
    def pipeline(folder):
        class Signing(lockloom.Block):
            inputs = {"ticks": Input(messages.Tick, "source.ticks")}

            def work(self, ticks):
                pass

            def finish(self):
                Path(folder, str(os.getpid())).touch()

        return lockloom.Pipeline("mine", blocks={"sign": Signing()})

    experiment = write("e.toml", EXPERIMENT)
    for folder in ("a", "b"):
        Path(folder).mkdir()
        mine = pipeline(folder)
        compared = lockloom.compare(experiment, "o", pipelines=[mine], threads=2, seeds=4)
        assert compared.made == 4 and set(compared.results.pipeline) == {"mine"}
        assert len({it.name for it in Path(folder).iterdir()} - {str(os.getpid())}) == 2
    assert lockloom.compare(experiment, "o", pipelines=[mine], seeds=4).made == 0


def test_a_pinned_test_notices_an_edit():
    source = copy_the_estimator()
    pinned = """
        input = "open-sky"
        level = "correlators"
        duration_s = 32
        pipeline = "kalman_estimator.toml"
        expect.horizontal_rms_m.max = 2
        """
    write("k.test.toml", pinned)
    assert not lockloom.test() and lockloom.test(bless=True)
    assert command("test").returncode == 0
    source.write_text(source.read_text().replace("q[RATE, RATE] = ", "q[RATE, RATE] = 100 * "))
    tested = lockloom.test("k.test.toml")
    assert not tested and "velocity" in tested.tests.detail[0]


def test_a_script_compares_an_imported_class_as_it_is_in_memory_and_keeps_its_runs():
    module = """
        import lockloom
        WORD = "on disk"
        class B(lockloom.Block):
            def work(self):
                raise ValueError(WORD)
        """
    script = """
        import lockloom, mine
        mine.WORD = "in memory"
        pipelines = [lockloom.Pipeline("p", blocks={"b": mine.B()})]
        compared = lockloom.compare("e.toml", "o", pipelines=pipelines, seeds=1)
        print(compared.made, "ValueError: in memory" in compared.results.detail[0])
        """
    write("mine.py", module), write("script.py", script), write("e.toml", EXPERIMENT)
    printed = [command("script.py", program=[sys.executable]).stdout for _ in range(2)]
    assert printed == ["1 True\n", "0 True\n"]
