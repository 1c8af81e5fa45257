"""The base class of an estimator, and what it is given."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, messages, states
from ._settings import Component
from .messages import Batch, Record


class Equations(NamedTuple):
    """Measurements, made linear in the `states`: innovations = slopes @ change + noise.

    First comes a row for each range, in the order of the measurements, and then one for each rate
    that was measured.
    """

    innovations: NDArray[np.float64]
    slopes: NDArray[np.float64]
    variances: NDArray[np.float64]


def _no_imu_samples() -> Batch:
    samples: Batch = messages.ImuSample._read(bytearray())
    return samples


@dataclass(frozen=True)
class Update:
    """What goes into one update."""

    epoch: Record
    """The instant that the solution is wanted for."""
    last: Record
    """The `Solution` of the last update."""
    predicted: Record
    """The same, moved on to the epoch."""
    measurements: Batch
    """The epoch's usable measurements, if any. Rates may be NaN."""
    latest: Batch
    """The latest of each satellite, which differ from those only if the epoch is partial."""
    residuals: Batch
    """One for each of `measurements`. Clear `used` in those that are left out."""
    imu: Batch = field(default_factory=_no_imu_samples)
    """The `ImuSample`s since the last update, if the block has any. They run a second ahead."""

    @property
    def dt_s(self) -> float:
        """The time since the last update."""
        return max(float(self.epoch["t_s"] - self.last["t_s"]), 0.0)

    def equations(self, state: Record = None, measurements: Batch | None = None) -> Equations:
        """The measurements less what a state expects of them; by default the predicted one."""
        given = self.measurements if measurements is None else measurements
        rows = _native.equations(self._bytes_of(state), given.tobytes())
        table = np.frombuffer(rows).reshape(-1, 2 + states.COUNT)
        return Equations(table[:, 0], table[:, 2:], table[:, 1])

    def corrected(self, change: ArrayLike, covariance: ArrayLike, state: Record = None) -> Record:
        """A state, by default the predicted one, with a change to the `states` and a covariance."""
        vector, matrix = _doubles(change, "change", 1), _doubles(covariance, "covariance", 2)
        return messages.Solution._read(_native.corrected(self._bytes_of(state), vector, matrix))[0]

    def coast(self) -> Record:
        """Uses no measurement, and gives the prediction."""
        self.residuals["used"] = 0
        return self.predicted

    def _bytes_of(self, state: Record) -> bytes:
        return bytes((self.predicted if state is None else state).tobytes())


@dataclass(frozen=True)
class Reset:
    """Says that part of what the estimator has learnt no longer holds."""

    what: Literal["everything", "position", "clock"]
    """All of it, as before the first update; the position and the bias; or one system's clock."""
    state: Record
    """The `Solution` that the next update starts from."""
    _native_reset: _native.Reset = field(repr=False)

    def widened(self, covariance: ArrayLike) -> NDArray[np.float64]:
        """A covariance of the `states`, with what no longer holds made unknown."""
        widened = self._native_reset.widened(_doubles(covariance, "covariance", 2))
        return np.frombuffer(widened).reshape(states.COUNT, states.COUNT)


class Estimator(Component):
    """The mathematics of an estimator. Its doc describes it to users.

    The receiver finds the first fix, keeps grossly wrong measurements away, absorbs clock jumps,
    restarts an estimator that has lost its way, and decides what is a fix. It also keeps the state,
    so the estimator holds only the rest, such as a covariance.
    """

    def start(self) -> None:
        """Sets up its state, once the whole pipeline has been checked."""

    def reset(self, reset: Reset) -> None:
        """Forgets what no longer holds. A reset of everything precedes the first update."""

    def update(self, update: Update) -> Record:
        """Moves the state to the epoch, takes in the measurements, and returns the `Solution`."""
        raise NotImplementedError(f"{type(self).__name__} needs a method `update`")

    def has_one_clock(self) -> bool:
        """Whether one clock bias serves all systems, so that there are no offsets between them."""
        return False


def _doubles(values: ArrayLike, name: str, dimensions: int) -> bytes:
    array, shape = np.asarray(values, np.float64), (states.COUNT,) * dimensions
    if array.shape != shape:
        raise ValueError(f"the {name} has the shape {array.shape}, and the states need {shape}")
    return array.tobytes()
