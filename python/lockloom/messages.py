"""The messages that blocks exchange, as NumPy record arrays with the layouts of the Rust types.

Each type of `lockloom messages` is an attribute here: a `Message` such as `Solution`, or an enum
such as `Status`. A channel is a plain number, and a text is UTF-8 in bytes.
"""

import enum
import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native

Record: TypeAlias = Any
"""One message: an element of a `Batch`, whose fields are its attributes."""


class Batch(np.recarray[Any, np.dtype[Any]]):
    """Messages of one type. A block gets a copy of its own, which it may keep or change."""

    payload: NDArray[np.uint8] | None = None
    """The samples that the messages point into with `offset`. A slice keeps them."""

    if TYPE_CHECKING:

        def __getitem__(self, index: Any, /) -> Any: ...

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in (self.dtype.names or (name,)) and not hasattr(Batch, name):
            raise AttributeError(f"the messages have no field `{name}`")
        super().__setattr__(name, value)

    def __array_finalize__(self, source: object) -> None:
        super().__array_finalize__(source)
        if (payload := getattr(source, "__dict__", {}).get("payload")) is not None:
            self.__dict__["payload"] = payload


class Message:
    """A type of message. `Message("Alarm", t_s="f8", sat=Sat, score="f4")` is one of your own.

    Calling it makes a batch, with zeros in the fields that are not given:
    `Event(t_s=[1.0, 2.0], kind=EventKind.NOTE, detail="Seen")` is two events.
    """

    def __init__(self, name: str, /, **fields: "DTypeLike | Message") -> None:
        if not (name.isidentifier() and fields):
            raise ValueError("a message needs a name, such as `Alarm`, and at least one field")
        self.name = name
        types = [(key, _dtype_of(field)) for key, field in fields.items()]
        self.dtype: np.dtype[Any] = np.dtype((np.record, types))
        layouts = ",".join(f"{key}:{_layout_of(field)}" for key, field in fields.items())
        self._layout = f"{name}{{{layouts}}}"

    def __call__(self, **fields: object) -> Batch:
        """As many messages as the fields have values, or else one."""
        counts = set()
        for key, values in fields.items():
            if key not in (self.dtype.names or ()):
                raise TypeError(f"{self.name} has no field `{key}`; it has {self._names()}")
            if (inner := self.dtype[key].base).names and np.asarray(values).dtype != inner:
                raise TypeError(
                    f"`{key}` of {self.name} has the fields {inner.names}; "
                    "take it from a message, or make one such as `Sat(...)`"
                )
            if self.dtype[key].kind == "S":
                fields[key] = _encoded(values, self.dtype[key].itemsize)
            if np.ndim(values) > self.dtype[key].ndim:  # type: ignore[arg-type]
                counts.add(len(values))  # type: ignore[arg-type]
        if len(counts) > 1:
            raise ValueError(f"the fields of {self.name} differ in length: {sorted(counts)}")
        batch = self.zeros(counts.pop() if counts else 1)
        for key, values in fields.items():
            batch[key] = values
        return batch

    def zeros(self, count: int) -> Batch:
        """So many messages, with zero in every field."""
        return np.zeros(count, self.dtype).view(Batch)

    def _read(self, data: bytearray) -> Batch:
        return np.ndarray.__new__(Batch, len(data) // self.dtype.itemsize, self.dtype, data)

    def _names(self) -> str:
        return ", ".join(name for name in self.dtype.names or () if not name.startswith("_"))

    def __repr__(self) -> str:
        return f"{self.name}({self._names()})"


class Signal(NamedTuple):
    """What a satellite is heard on."""

    name: str
    carrier_hz: float
    chip_rate_hz: float


def name_of(sat: Record) -> str:
    """The name of a message's `sat`, such as `G07`."""
    return _native.satellite(sat.tobytes())[0]


def signal_of(sat: Record) -> Signal:
    """The signal of a message's `sat`."""
    return Signal(*_native.satellite(sat.tobytes())[1:])


def samples_of(batch: Batch, index: int) -> NDArray[np.complex64] | NDArray[np.float32]:
    """The samples that one message in a batch of `Samples` or `Baseband` points to."""
    if batch.payload is None:
        raise ValueError("this batch has no payload")
    message = batch[index]
    number, width = _sample_form(message)
    count, offset = int(message["count"]) * width, int(message["offset"])
    values = np.frombuffer(batch.payload, number, count, offset).astype(np.float32)
    return values.view(np.complex64) if width == 2 else values


def with_samples(batch: Batch, samples: Sequence[ArrayLike]) -> Batch:
    """A copy of a batch of `Samples` or `Baseband`, with new samples for each of its messages.

    It sets `count`, `offset` and `sample_type`. Those of a `Baseband` are rounded to bytes.
    """
    sent = np.array(batch).view(Batch)
    parts: list[bytes] = []
    for message, given in zip(sent, map(np.asarray, samples), strict=True):
        if given.ndim != 1 or not np.isfinite(given).all():
            raise ValueError("each message needs a one-dimensional array of finite samples")
        is_complex = np.iscomplexobj(given) or "sample_type" not in (sent.dtype.names or ())
        values = given.astype(np.complex64 if is_complex else np.float32).view(np.float32)
        if "sample_type" in (sent.dtype.names or ()):
            message["sample_type"] = _TYPES["SampleType"][
                "COMPLEX_F32" if is_complex else "REAL_F32"
            ]
            data = values.tobytes()
        else:
            data = values.round().clip(-127, 127).astype(np.int8).tobytes()
        message["count"], message["offset"] = len(given), sum(len(it) for it in parts)
        parts.append(data + bytes(-len(data) % 8))
    sent.payload = np.frombuffer(b"".join(parts), np.uint8)
    return sent


def _sample_form(message: Record) -> tuple[np.dtype[Any], int]:
    """The type of a sample's numbers, and how many it has."""
    kind = "COMPLEX_I8"
    if "sample_type" in message.dtype.names:
        kind = _TYPES["SampleType"](message["sample_type"]).name
    return np.dtype("i1" if kind.endswith("I8") else "f4"), 2 if kind.startswith("COMPLEX") else 1


def _encoded(texts: object, size: int) -> NDArray[np.bytes_]:
    """Cut between characters."""

    def encode(text: str | bytes) -> bytes:
        whole = text.encode() if isinstance(text, str) else text
        return whole[:size].decode(errors="ignore").encode()

    return np.asarray(np.vectorize(encode, otypes=[object])(texts), f"S{size}")


def _dtype_of(field: "DTypeLike | Message") -> np.dtype[Any]:
    return field.dtype if isinstance(field, Message) else np.dtype(field)


def _layout_of(field: "DTypeLike | Message") -> str:
    """As a plugin declares it."""
    if isinstance(field, Message):
        return field._layout
    dtype = np.dtype(field)
    if dtype.shape:
        return "".join(f"[{count}]" for count in dtype.shape) + _layout_of(dtype.base)
    if dtype.kind == "S" and dtype.itemsize:
        return f"text{dtype.itemsize}"
    if dtype == np.complex64:
        return "Complex{i:f32,q:f32}"
    if dtype.kind in "iuf" and dtype.isnative and dtype not in (np.float16, np.longdouble):
        return f"{dtype.kind}{8 * dtype.itemsize}"
    raise TypeError(f"a field is a number, complex64, bytes, or an array of those, and not {dtype}")


_TYPES: dict[str, Any] = {}


def _built_in(shape: dict[str, Any]) -> "DTypeLike | Message":
    """The type of a shape. Records and codes are noted under their names."""
    match shape:
        case {"name": "Complex"}:
            return np.complex64
        case {"name": "ChannelId"}:
            return np.uint32
        case {"element": element, "count": count}:
            inner = _dtype_of(_built_in(element))
            return np.dtype((inner.base, (count, *inner.shape)))
        case {"name": name, "constants": constants} if name not in _TYPES:
            _TYPES[name] = enum.IntEnum(name, constants, module=__name__)
        case {"name": name, "fields": fields}:
            if name not in _TYPES:
                message = _TYPES[name] = object.__new__(Message)
                types = [(key, _dtype_of(_built_in(field))) for key, field in fields.items()]
                message.name, message.dtype = name, np.dtype((np.record, types))
                message.__doc__, message._layout = shape["doc"], shape["layout"]
            known: Message = _TYPES[name]
            return known
    return str(shape["dtype"])


for _shape in json.loads(_native.shapes()):
    _built_in(_shape)


def __getattr__(name: str) -> Any:
    if name not in _TYPES:
        raise AttributeError(f"there is no message `{name}`; `lockloom messages` lists them")
    return _TYPES[name]


def __dir__() -> list[str]:
    return [*_TYPES, *(name for name in globals() if not name.startswith("_"))]
