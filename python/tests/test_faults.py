"""Blocks that are broken, each in one way, and Ctrl-C."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import COMMAND, QUICK, QUICK_FLAGS, command, write

import lockloom
from lockloom import Input, messages


class Doing(lockloom.Block):
    inputs = {"solutions": Input(messages.Solution, "estimator.solutions")}
    outputs = {"events": messages.Event, "echoes": messages.Solution}

    def __init__(self, deed):
        self.deed = deed

    def work(self, solutions):
        return self.deed(solutions) if solutions.t_s[0] > 30 else None


def with_nan(solutions):
    solutions.velocity_mps[0, 1] = np.nan
    return solutions


def failure(name, block):
    with pytest.raises(lockloom.Error) as raised:
        lockloom.run("open-sky", blocks={name: block}, **QUICK)
    assert f"block `{name}`" in str(raised.value)
    return raised.value


def test_an_exception_gives_the_block_the_traceback_and_the_rows_so_far():
    error = failure("mine", Doing(lambda _: 1 / 0))
    assert "test_faults.py" in str(error) and "1 / 0" in str(error) and "_runner" not in str(error)
    assert isinstance(error.__cause__, ZeroDivisionError)
    assert error.result.pvt.t_s.max() == pytest.approx(30, abs=0.2)


@pytest.mark.parametrize(
    ("deed", "text"),
    [
        (lambda it: it, "returned a batch of Solution, and must return a dict"),
        (lambda it: {"event": None}, "`event`, which is no output; it has `events`"),
        (lambda it: {"events": it}, "a batch of Solution, where Event is needed"),
        (lambda it: {"events": [1, 2]}, "list [1, 2], where Event is needed"),
        (lambda it: {"echoes": np.zeros(3)}, "an array of float64, where Solution"),
        (lambda it: {"echoes": with_nan(it)}, "NaN in `velocity_mps`"),
        (lambda it: {"events": messages.Event(t_s=np.nan)}, "NaN in `t_s`"),
        (lambda it: {"events": messages.Event(time=1)}, "no field `time`"),
        (lambda it: {"events": messages.Event(sat=7)}, "take it from a message"),
        (lambda it: setattr(it, "positon_m", 0), "no field `positon_m`"),
        (lambda it: sys.exit(3), "SystemExit"),
    ],
)
def test_what_a_block_sends_is_checked(deed, text):
    assert text in str(failure("mine", Doing(deed)))


@pytest.mark.parametrize(
    ("update", "text"),
    [
        (lambda _, it: None, "`update` returned None, where Solution is needed"),
        (lambda _, it: it.measurements, "a batch of Measurement, where Solution"),
        (lambda _, it: messages.Solution.zeros(2), "2 solutions"),
        (lambda _, it: it.corrected(np.zeros(12), -np.eye(12)), "negative variance"),
        (lambda _, it: it.corrected(np.zeros(3), np.eye(3)), "the change has the shape (3,)"),
        (lambda _, it: it.corrected(np.full(12, np.nan), np.eye(12)), "NaN in `position_m`"),
    ],
)
def test_what_an_estimator_returns_is_checked(update, text):
    assert text in str(failure("estimator", type("E", (lockloom.Estimator,), {"update": update})))


def test_an_exception_in_a_reset_ends_the_run():
    broken = type("E", (lockloom.Estimator,), {"reset": lambda _, it: it.missing})
    assert "AttributeError" in str(failure("estimator", broken))


@pytest.mark.parametrize(
    ("answer", "text"),
    [
        (3.0, "`carrier` returned float, and must return Estimate(value, variance)"),
        (("a", 1.0), "`carrier` returned str"),
        ((np.nan, 1.0), "`carrier` returned NaN"),
        ((np.inf, 1.0), "`carrier` returned inf"),
        ((1.0, -1.0), "the variance -1.0"),
    ],
)
def test_what_a_law_returns_is_checked(answer, text):
    law = type("L", (lockloom.LoopFilter,), {"carrier": lambda *_: answer})
    assert text in str(failure("filter", law))


@pytest.mark.parametrize(
    ("entry", "text"),
    [
        ('python = "gone.py:A"', "there is no file"),
        ('python = "good.py"', "FILE.py:CLASS"),
        ('python = "good.py:Gaet"', "did you mean `Gate`"),
        ('python = "good.py:np"', "is no subclass"),
        ('python = "bad.py:A"', "SyntaxError"),
        ('python = "not_a_module:A"', "ModuleNotFoundError"),
        ('python = "__main__:A"', "pass it as an object"),
        ('pyhton = "good.py:Gate"', "did you mean `python`"),
        ("python = 3", "FILE.py:CLASS"),
    ],
)
def test_a_class_that_cannot_be_loaded_is_named_with_its_line(entry, text):
    write("good.py", "import lockloom, numpy as np\nclass Gate(lockloom.Block): pass")
    write("bad.py", "class A(:")
    with pytest.raises(lockloom.Error) as raised:
        lockloom.run("open-sky", write("p.toml", f'extends = "vector"\n[blocks.b]\n{entry}'))
    assert "p.toml:3" in str(raised.value) and text in str(raised.value)


def pipeline_that_at_30_s(statement):
    block = f"""
        import time, lockloom
        class B(lockloom.Block):
            inputs = {{"ticks": lockloom.messages.Tick}}
            def work(self, ticks):
                if ticks.end_s[0] > 30:
                    print("there", flush=True)
                    {statement}
        """
    write("b.py", block)
    table = '[blocks.b]\npython = "b.py:B"\ninputs.ticks = "source.ticks"'
    return write("p.toml", f'extends = "vector"\n{table}')


def assert_valid_files():
    summary, pvt = json.loads(Path("o/summary.json").read_text()), pd.read_csv("o/pvt.csv")
    assert summary["rows"] == len(pvt) and 29.5 < pvt.t_s.max() < 35
    assert Path("o/track.gpx").read_text().rstrip().endswith("</gpx>")
    return summary


def test_the_command_prints_the_traceback_and_leaves_valid_files():
    pipeline = pipeline_that_at_30_s("raise KeyError('lost')")
    ran = command("run", "open-sky", "-p", pipeline, "-o", "o", *QUICK_FLAGS)
    assert ran.returncode == 2 and "block `b`" in ran.stderr and 'b.py", line 8' in ran.stderr
    assert "KeyError" in assert_valid_files()["failure"]


def interrupted(words):
    """Sends Ctrl-C once the block has spoken. It gives the status and all that was printed."""
    with subprocess.Popen(
        words,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        try:
            assert any("there" in line for line in child.stdout)
            child.send_signal(signal.SIGINT)
            # The output ends only when every worker has ended too.
            return child.communicate(timeout=60)[0], child.returncode
        finally:
            child.kill()


@pytest.mark.parametrize("statement", ["time.sleep(0.1)", "while True: pass"])
def test_ctrl_c_stops_a_run_even_in_an_endless_loop(statement):
    pipeline = pipeline_that_at_30_s(statement)
    code = f"import lockloom; lockloom.run('open-sky', {pipeline!r}, output='o', **{QUICK})"
    printed, _ = interrupted([sys.executable, "-c", code])
    assert "KeyboardInterrupt" in printed and assert_valid_files()["interrupted"]


def test_ctrl_c_stops_the_command():
    flags = ["-p", pipeline_that_at_30_s("time.sleep(0.1)"), "-o", "o", *QUICK_FLAGS]
    assert interrupted([*COMMAND, "run", "open-sky", *flags])[1] == 130
    assert assert_valid_files()["interrupted"]


def test_ctrl_c_stops_a_comparison_and_its_workers_and_keeps_no_part_of_a_run():
    pipelines = [pipeline_that_at_30_s("while True: pass")]
    code = f"import lockloom; lockloom.compare('jitter', 'o', pipelines={pipelines})"
    assert "KeyboardInterrupt" in interrupted([sys.executable, "-c", code])[0]
    assert list(Path("o/runs").iterdir()) == []


def test_a_worker_that_dies_is_an_error_and_one_whose_block_raises_a_result():
    flags = {"seeds": 1, "sweep": {"scenario.events.level.cn0_dbhz": 40}}
    with pytest.raises(lockloom.Error, match="has ended.*7"):
        lockloom.compare(
            "jitter", pipelines=[pipeline_that_at_30_s("import os; os._exit(7)")], **flags
        )
    with pytest.warns(lockloom.InputWarning, match="(?s)block `b`.*ZeroDivisionError"):
        compared = lockloom.compare("jitter", pipelines=[pipeline_that_at_30_s("1 / 0")], **flags)
    assert list(compared.results.result) == ["failed"]
