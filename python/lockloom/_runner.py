"""Between the runtime's bytes and a block's record arrays."""

import reprlib
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import numpy as np

from . import _native, messages
from ._block import Block, inputs_of
from ._error import Error
from ._estimator import Estimator, Reset, Update
from .messages import Batch, Message

# An output's place, its messages and their payload.
Packed: TypeAlias = list[tuple[int, bytes, bytes]]


class BlockRunner:
    """A block at work."""

    def __init__(self, block: Block) -> None:
        self._block = block
        self._inputs = [(name, port.message) for name, port in inputs_of(type(block)).items()]
        self._outputs = {name: (at, it) for at, (name, it) in enumerate(block.outputs.items())}
        block.start()

    def work(self, inputs: list[tuple[bytearray, bytearray | None]]) -> Packed:
        """Takes copies of each input's messages and payload."""
        batches = {}
        for (name, message), (data, payload) in zip(self._inputs, inputs, strict=True):
            batch = batches[name] = message._read(data)
            if payload:
                batch.payload = np.frombuffer(payload, np.uint8)
        return self._pack(self._block.work(**batches), "work")

    def finish(self) -> Packed:
        """Gives what was held back."""
        return self._pack(self._block.finish(), "finish")

    def _pack(self, sent: object, method: str) -> Packed:
        if sent is None:
            return []
        if not isinstance(sent, Mapping):
            wanted = "a dict with a batch for each output that sends, or None"
            raise Error(f"`{method}` returned {_kind_of(sent)}, and must return {wanted}")
        packed = []
        for name, batch in sent.items():
            if name not in self._outputs:
                known = ", ".join(f"`{it}`" for it in self._outputs) or "none"
                raise Error(f"`{method}` sent to `{name}`, which is no output; it has {known}")
            place, message = self._outputs[name]
            if batch is not None:
                data = _bytes_of(batch, message, f"`{method}` sent to `{name}`")
                packed.append((place, data, _payload_of(batch, message, name)))
        return packed


class EstimatorRunner:
    """An estimator at work."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        estimator.start()
        self.has_one_clock = bool(estimator.has_one_clock())

    def reset(
        self, what: Literal["everything", "position", "clock"], state: bytearray, own: _native.Reset
    ) -> None:
        """Takes a copy of the state."""
        self._estimator.reset(Reset(what, messages.Solution._read(state)[0], own))

    def update(
        self,
        epoch: bytearray,
        states: bytearray,
        offered: bytearray,
        latest: bytearray,
        residuals: bytearray,
        imu: bytearray,
    ) -> bytes:
        """Takes the last and the predicted state. `residuals` is changed in place."""
        last, predicted = messages.Solution._read(states)
        measurements = map(messages.Measurement._read, (offered, latest))
        instant, blank = messages.Epoch._read(epoch)[0], messages.Residual._read(residuals)
        samples = messages.ImuSample._read(imu)
        update = Update(
            instant, last, predicted, next(measurements), next(measurements), blank, samples
        )
        solution = _bytes_of(self._estimator.update(update), messages.Solution, "`update` returned")
        if (count := len(solution) // messages.Solution.dtype.itemsize) != 1:
            raise Error(f"`update` returned {count} solutions, and must return one")
        return solution


def _bytes_of(batch: object, message: Message, deed: str) -> bytes:
    if not (isinstance(batch, np.ndarray | np.void) and batch.dtype == message.dtype):
        raise Error(f"{deed} {_kind_of(batch)}, where {message.name} is needed")
    return batch.tobytes()


def _payload_of(batch: Any, message: Message, port: str) -> bytes:
    payload = batch.payload if isinstance(batch, Batch) else None
    advice = "`messages.with_samples` gives a batch its samples"
    if payload is not None and getattr(payload, "dtype", None) != np.uint8:
        raise Error(f"the payload sent to `{port}` is not of bytes; {advice}")
    data = b"" if payload is None else payload.tobytes()
    for it in np.ravel(batch) if message in (messages.Samples, messages.Baseband) else ():
        number, width = messages._sample_form(it)
        if int(it["offset"]) + int(it["count"]) * width * number.itemsize > len(data):
            raise Error(f"the payload sent to `{port}` lacks samples that are counted; {advice}")
    return data


def _kind_of(value: object) -> str:
    if not isinstance(value, np.ndarray | np.void):
        return f"{type(value).__name__} {reprlib.repr(value)}" if value is not None else "None"
    for name, known in messages._TYPES.items():
        if isinstance(known, Message) and known.dtype == value.dtype:
            return f"a batch of {name}"
    return f"an array of {value.dtype.names or value.dtype}"
