"""What the tasks come to."""

from __future__ import annotations

import html
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._error import InputWarning

# Importing pandas takes longer than many a command does.
if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class _Printed:
    text: str
    """What the command prints."""

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True, repr=False, eq=False)
class _Reported(_Printed):
    tables: dict[str, pd.DataFrame]
    """Each CSV file, by its name without the extension."""
    report: str
    """The page `report.html`, which a notebook shows."""

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise AttributeError(f"there is no {name}.csv; the tables are {sorted(self.tables)}")
        return self.tables[name]

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 80vh; border: 0; background: white"
        return f'<iframe style="{style}" srcdoc="{html.escape(self.report)}"></iframe>'


@dataclass(frozen=True, repr=False, eq=False)
class Result(_Reported):
    """What a run came to. No fix is a result too: `summary["reason"]` says why."""

    summary: dict[str, Any]
    """As `summary.json`."""
    taps: dict[str, pd.DataFrame]
    """The messages of each `BLOCK.PORT` that was given as `tap`."""
    blocks: dict[str, Any]
    """Each block in Python, by its name, as the run left it."""

    @property
    def pvt(self) -> pd.DataFrame:
        """Position, velocity and time."""
        return self._table("pvt")

    @property
    def channels(self) -> pd.DataFrame:
        """The state of each channel over time."""
        return self._table("channels")

    @property
    def events(self) -> pd.DataFrame:
        """What happened."""
        return self._table("events")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(_Reported):
    """What an experiment came to."""

    made: int
    """How many runs were made, and not found in the output folder."""

    @property
    def results(self) -> pd.DataFrame:
        """A row for each run."""
        return self._table("results")

    @property
    def summary(self) -> pd.DataFrame:
        """Means over the seeds, with their confidence intervals."""
        return self._table("summary")


@dataclass(frozen=True, repr=False, eq=False)
class Probed(_Printed):
    """What a probe found."""

    findings: dict[str, Any]
    """As `lockloom probe --json`."""
    flags: dict[str, Any] | None
    """What `run` must be told, if satellites confirm a way to read the samples."""


@dataclass(frozen=True)
class Simulated:
    """A scenario that has been written as a recording."""

    recording: Path
    truth: Path
    nav: Path
    imu: Path | None = None
    """The inertial log, if the scenario has an `imu`."""


@dataclass(frozen=True, repr=False, eq=False)
class Tested(_Printed):
    """What tests came to. It is true if all of them passed."""

    tests: pd.DataFrame
    """For each: its `file`, whether it `passed`, and a `detail` in words."""

    def __bool__(self) -> bool:
        return bool(self.tests["passed"].all())


def frame(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    """It has its columns even with no row."""
    import pandas as pd

    return pd.DataFrame(rows, columns=None if rows else columns)


def read_tables(files: Iterable[Path]) -> dict[str, pd.DataFrame]:
    """Those that are CSV. A block's own may be no table, which must not cost the others."""
    import pandas as pd

    tables = {}
    for file in (it for it in files if it.suffix == ".csv" and it.is_file()):
        try:
            tables[file.stem] = pd.read_csv(file, low_memory=False)
        except ValueError as error:
            warnings.warn(f"{file.name} is no table: {error}", InputWarning, stacklevel=3)
    return tables


def read_report(folder: Path) -> str:
    """Nothing, if it could not be written."""
    file = folder / "report.html"
    return file.read_text(encoding="utf-8") if file.is_file() else ""
