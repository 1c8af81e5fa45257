"""What the tests share. They run against the installed package."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "python/examples"
DATA = Path(os.environ.get("LOCKLOOM_TEST_DATA", ROOT / "../shared/data")).absolute()
DRIVE, TRUTH = DATA / "auburn-drive/auburn.sdrx", DATA / "auburn-drive/truth.csv"
# The command that cargo built.
CARGO_COMMAND = Path(os.environ.get("LOCKLOOM_COMMAND", ROOT / "target/debug/lockloom")).absolute()
COMMAND = [sys.executable, "-m", "lockloom"]
# A short simulated drive, with a fix from about 25 s.
QUICK = {"level": "correlators", "duration": 36}
QUICK_FLAGS = ["--level", "correlators", "--duration", "36"]


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "home"))


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(textwrap.dedent(text))
    return name


def command(*words, program=COMMAND):
    return subprocess.run([*program, *map(str, words)], capture_output=True, text=True, timeout=300)
