"""The tasks of the `lockloom` command, as functions."""

from __future__ import annotations

import contextlib
import os
import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from . import _job, _pipeline, _worker
from ._error import Error, InputWarning
from ._flags import (
    AcquireFlags,
    CompareFlags,
    InputFlags,
    RunFlags,
    SimulateFlags,
    StrPath,
    arguments,
    each,
)
from ._loader import Loader
from ._pipeline import Blocks, Pipeline
from ._progress import Shown
from ._results import Comparison, Probed, Result, Simulated, Tested, frame, read_report, read_tables
from ._samples import Source, as_files
from ._settings import Component

if TYPE_CHECKING:
    import pandas as pd


def run(
    input: Source | None = None,
    pipeline: StrPath | Pipeline | None = None,
    *,
    output: StrPath | None = None,
    blocks: Blocks | None = None,
    tap: str | Sequence[str] = (),
    progress: Shown = None,
    **flags: Unpack[RunFlags],
) -> Result:
    """Turns a recording, a scenario, RINEX observations or an array of samples into positions.

    Files are kept only with `output`. `blocks` adds or replaces blocks, as in a `Pipeline`. The
    other arguments are the flags of `lockloom run`, such as `truth`, `seed` and `set`.
    """
    loader = Loader()
    if input is None and pipeline is None and blocks:
        pipeline = "vector"
    name = None if pipeline is None else _pipeline.register(pipeline, loader)
    overlay = _pipeline.text(blocks, loader) if blocks else None
    with _scratch() as scratch:
        folder = _folder(output, scratch)
        files, described = as_files(input, flags, scratch)
        words = arguments({**described, "pipeline": name, "tap": tap, "output": folder}, *files)
        answer = _job.execute(lambda job: job.run(words, overlay), loader, progress)
        summary = answer["summary"]
        tables = read_tables(folder / file for file in summary["files"])
        taps = {port: tables[_tap_name(port)] for port in each(tap) if _tap_name(port) in tables}
        result = Result(answer["text"], tables, read_report(folder), summary, taps, loader.made)
    _warn(summary["warnings"])
    if summary["failure"]:
        error = Error(summary["failure"])
        error.result = result
        raise error from loader.cause
    return result


def acquire(input: Source, **flags: Unpack[AcquireFlags]) -> pd.DataFrame:
    """Lists the satellites in a recording, with the columns of `lockloom acquire --json`."""
    with _scratch() as scratch:
        files, described = as_files(input, flags, scratch)
        words = arguments(described, *files)
        answer = _job.execute(lambda job: job.acquire(words), Loader(), writes=False)
    _warn([*answer["warnings"], *filter(None, [" ".join(answer["advice"])])])
    columns = ["sat", "k", "doppler_hz", "code_delay_s", "cn0_dbhz", "signal"]
    return frame(answer["satellites"], columns)


def probe(input: Source, **flags: Unpack[InputFlags]) -> Probed:
    """Says what a recording is, and what is wrong with it."""
    with _scratch() as scratch:
        files, described = as_files(input, flags, scratch)
        words = arguments(described, *files)
        return Probed(**_job.execute(lambda job: job.probe(words), Loader(), writes=False))


def simulate(
    scenario: StrPath, output: StrPath, *, progress: Shown = None, **flags: Unpack[SimulateFlags]
) -> Simulated:
    """Writes a scenario into a folder as a recording, with its truth and its navigation data."""
    words = arguments({**flags, "output": output}, scenario)
    answer = _job.execute(lambda job: job.simulate(words, output), Loader(), progress)
    _warn(answer.pop("notes"))
    return Simulated(**{name: Path(path) for name, path in answer.items() if path})


def compare(
    experiment: StrPath,
    output: StrPath | None = None,
    *,
    pipelines: Sequence[StrPath | Pipeline] = (),
    inputs: Sequence[StrPath] = (),
    progress: Shown = None,
    **flags: Unpack[CompareFlags],
) -> Comparison:
    """Runs pipelines over inputs, settings and seeds, on all cores.

    `pipelines` and `inputs` replace the experiment's. Runs that `output` has already are not made
    again, unless their code has changed.
    """
    loader = Loader()
    names = [_pipeline.register(pipeline, loader) for pipeline in each(pipelines)]
    words = arguments({**flags, "pipeline": names, "input": inputs}, experiment)
    with _scratch() as scratch:
        folder = _folder(output, scratch)
        worker = _worker.command(loader, scratch)
        answer = _job.execute(lambda job: job.compare(words, folder, worker), loader, progress)
        names = ["results", "summary", "thresholds", "estimators"]
        tables, report = read_tables(folder / f"{it}.csv" for it in names), read_report(folder)
    _warn(answer["warnings"])
    return Comparison(answer["text"], tables, report, answer["made"])


def test(
    *paths: StrPath,
    bless: bool = False,
    plugin_path: StrPath | Sequence[StrPath] = (),
    threads: int | None = None,
    progress: Shown = None,
) -> Tested:
    """Runs every `*.test.toml` under the paths, and compares each with the snapshot beside it.

    `bless` writes the snapshots. `assert lockloom.test("tests")` fails if any test does.
    """
    files, folders = list(paths or ["."]), each(plugin_path)
    rows = _job.execute(lambda job: job.test(files, bless, folders, threads), Loader(), progress)
    text = "".join(row.pop("text") for row in rows)
    passed = sum(row["passed"] for row in rows)
    return Tested(f"{text}{passed} of {len(rows)} passed.", frame(rows, []))


# So that pytest passes it over where it has been imported by name.
test.__dict__["__test__"] = False


def describe(block: str | Component | type[Component]) -> str:
    """The ports and settings of a block: a built-in type, `FILE.py:CLASS`, a class or an object."""
    loader = Loader()
    if not isinstance(block, str):
        block = loader.adopt(block() if isinstance(block, type) else block)
    return str(_job.execute(lambda job: job.describe(block), loader, writes=False))


@contextlib.contextmanager
def _scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="lockloom-", ignore_cleanup_errors=True) as folder:
        yield Path(os.path.realpath(folder))


def _folder(output: StrPath | None, scratch: Path) -> Path:
    if output == "":
        raise Error('`output` is empty; write "." for the working directory')
    return scratch / "results" if output is None else Path(output)


def _tap_name(port: str) -> str:
    return "tap-" + re.sub(r"\W", "-", port.replace("*", "all"))


def _warn(texts: Iterable[str]) -> None:
    for text in texts:
        warnings.warn(text, InputWarning, stacklevel=3)
