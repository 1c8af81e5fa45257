"""The four laws of a tracking channel, and the blocks that serve them.

Each channel has its own copy of a law. The receiver keeps the housekeeping, and where a law
returns `None`, the built-in one answers.
"""

import copy
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from . import messages
from ._block import Block, Input, Sent
from ._error import Error
from ._settings import Component
from .messages import Batch, Message, Record

# A channel that has sent nothing for this long has closed.
_SILENCE_S = 1.0
_MOST_TAP_CHIPS = 2
_CORRELATIONS = {"correlations": Input(messages.Correlation, "discriminators.correlations")}


class Estimate(NamedTuple):
    """A value with its variance."""

    value: float
    variance: float


class Law(Component):
    """What the four share."""

    _server: ClassVar[type["Server[Any]"]]
    copies: dict[tuple[str, str], Any]
    """After a run, in `result.blocks`: the latest copy for each satellite's name and signal."""

    def start(self, first: Record) -> None:
        """Sets up its state for a channel. `first` then goes to the law's other methods too."""


L = TypeVar("L", bound=Law)


class Server(Block, Generic[L]):
    """Gives each channel a copy of a law."""

    def __init__(self, law: L) -> None:
        self._law = law
        self._channels: dict[int, tuple[float, L]] = {}
        self._copies: dict[tuple[str, str], L] = {}

    def finish(self) -> None:
        self._law.copies = self._copies

    def _law_for(
        self, message: Record, afresh: bool = False, started: Callable[[L], None] | None = None
    ) -> L:
        channel, t_s = int(message["channel"]), float(message["t_s"])
        if afresh or channel not in self._channels:
            held = self._channels.items()
            self._channels = {key: it for key, it in held if t_s - it[0] < _SILENCE_S}
            law = copy.deepcopy(self._law)
            self._copies[
                messages.name_of(message["sat"]), messages.signal_of(message["sat"]).name
            ] = law
            law.start(message)
            if started:
                started(law)
        else:
            law = self._channels[channel][1]
        self._channels[channel] = (t_s, law)
        return law


def _number(value: object, method: str, asked: Record) -> float:
    if not isinstance(value, float | numbers.Real):
        raise _fault(method, f"{type(value).__name__}, and not a number,", asked)
    if math.isnan(value):
        raise _fault(method, "NaN, where None stands for no answer,", asked)
    if math.isinf(value):
        raise _fault(method, str(value), asked)
    return float(value)


def _fault(method: str, what: str, asked: Record) -> Error:
    sat, t_s = messages.name_of(asked["sat"]), asked["t_s"]
    return Error(f"`{method}` returned {what} for {sat} at {t_s:.3f} s")


def _estimate(answer: object, method: str, asked: Record) -> tuple[float, float]:
    """NaN for no answer."""
    if answer is None:
        return math.nan, math.nan
    if not (isinstance(answer, tuple) and len(answer) == 2):
        wanted = "Estimate(value, variance) or None"
        raise Error(f"`{method}` returned {type(answer).__name__}, and must return {wanted}")
    value, variance = _number(answer[0], method, asked), _number(answer[1], method, asked)
    if variance <= 0:
        raise _fault(method, f"the variance {variance}, which is not above 0,", asked)
    return value, variance


def _answers(kind: Message, asked: Batch, rows: Sequence[tuple[float, ...]]) -> Batch:
    """Each row holds the fields after `channel`, `sat` and `t_s`. One of only NaN is left out."""
    sent, values = np.zeros(len(rows), kind.dtype), np.array(rows)
    names, plain = kind.dtype.names or (), np.asarray(asked)
    for name in names[:3]:
        sent[name] = plain[name]
    for name, column in zip(names[3:], values.T, strict=False):
        sent[name] = column
    return np.compress(~np.isnan(values).all(axis=1), sent).view(Batch)


class _CodeServer(Server["CodeDiscriminator"]):
    inputs = _CORRELATIONS
    outputs = {"code_errors": messages.CodeError, "tap_requests": messages.TapRequest}

    def work(self, correlations: Batch) -> Sent:
        rows = []
        requests: list[tuple[int, Record, float]] = []

        def ask_for_taps(law: CodeDiscriminator) -> None:
            for chips in law.taps_chips():
                if abs(_number(chips, "taps_chips", it)) > _MOST_TAP_CHIPS:
                    raise _fault("taps_chips", f"{chips}, which is beyond ±{_MOST_TAP_CHIPS},", it)
                requests.append((it["channel"], it["sat"], chips))

        for it in correlations:
            law = self._law_for(it, started=ask_for_taps)
            rows.append(_estimate(law.code(it), "code", it))
        return {
            "code_errors": _answers(messages.CodeError, correlations, rows),
            "tap_requests": np.array(requests, messages.TapRequest.dtype),
        }


class CodeDiscriminator(Law):
    """Measures how far the signal's code is ahead of the replica's."""

    _server = _CodeServer

    def taps_chips(self) -> Sequence[float]:
        """The delays of the further taps that it needs, from -2 to 2 chips.

        They arrive from the next integration on, in `taps` and `tap_delays_chips`.
        """
        return ()

    def code(self, correlation: Record) -> Estimate | None:
        """The error in chips. Its variance weights the pseudorange in the estimator."""
        raise NotImplementedError(f"{type(self).__name__} needs a method `code`")


class _CarrierServer(Server["CarrierDiscriminator"]):
    inputs = _CORRELATIONS
    outputs = {"carrier_errors": messages.CarrierError}

    def start(self) -> None:
        kind, base = type(self._law), CarrierDiscriminator
        if (kind.phase, kind.frequency) == (base.phase, base.frequency):
            raise Error(f"{kind.__name__} needs a method `phase` or `frequency`")

    def work(self, correlations: Batch) -> Sent:
        rows = []
        for it in correlations:
            law = self._law_for(it)
            phase = _estimate(law.phase(it), "phase", it)
            frequency = _estimate(law.frequency(it), "frequency", it)
            rows.append((*phase, *frequency, _number(law.frequency_lag_s(), "frequency_lag_s", it)))
        return {"carrier_errors": _answers(messages.CarrierError, correlations, rows)}


class CarrierDiscriminator(Law):
    """Measures the carrier's phase error, its frequency error, or both."""

    _server = _CarrierServer

    def phase(self, correlation: Record) -> Estimate | None:
        """The phase error in cycles, modulo half a cycle. Its variance goes to the loop filter."""
        return None

    def frequency(self, correlation: Record) -> Estimate | None:
        """The frequency error in hertz. Its variance weights the range rate in the estimator."""
        return None

    def frequency_lag_s(self) -> float:
        """How long before the middle of its sum the last frequency applies."""
        return 0.0


class _Cn0Server(Server["Cn0Estimator"]):
    inputs = _CORRELATIONS
    outputs = {"cn0_estimates": messages.Cn0Estimate}

    def work(self, correlations: Batch) -> Sent:
        laws = ((self._law_for(it, afresh=it["has_jumped"]), it) for it in correlations)
        rows = [_estimate(law.cn0(it), "cn0", it) for law, it in laws]
        return {"cn0_estimates": _answers(messages.Cn0Estimate, correlations, rows)}


class Cn0Estimator(Law):
    """Measures the signal's strength. It starts again whenever that jumps."""

    _server = _Cn0Server

    def cn0(self, correlation: Record) -> Estimate | None:
        """The C/N0 so far in hertz, not in decibels. It is used while over twice its own sigma."""
        raise NotImplementedError(f"{type(self).__name__} needs a method `cn0`")


class _LoopServer(Server["LoopFilter"]):
    inputs = {"errors": Input(messages.LoopErrors, "loops.errors")}
    outputs = {"loop_rates": messages.LoopRates}

    def work(self, errors: Batch) -> Sent:
        rows, places = [], []
        for place, it in enumerate(errors):
            law = self._law_for(it, afresh=it["is_first"])
            if (carrier := law.carrier(it)) is not None:
                code = law.code(it)
                code_hz = math.nan if code is None else _number(code, "code", it)
                rows.append((*_estimate(carrier, "carrier", it), code_hz))
                places.append(place)
        asked = errors if len(places) == len(errors) else errors[places]
        return {"loop_rates": _answers(messages.LoopRates, asked, rows)} if rows else None


class LoopFilter(Law):
    """Turns a channel's errors into the rates of its NCOs.

    It is not called in pull-in, without a signal, or while the solution sets the Doppler outright,
    and it starts again each time that it gets the channel back.
    """

    _server = _LoopServer

    def carrier(self, errors: Record) -> Estimate | None:
        """The replica's Doppler for the next integration, in hertz.

        If its sigma is over a quarter of a cycle in that time, the built-in loop answers.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method `carrier`")

    def code(self, errors: Record) -> float | None:
        """What to add to the chip rate that the Doppler implies, in chips a second.

        It is used unless the solution steers the code.
        """
        return None
