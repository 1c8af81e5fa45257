"""The base class of any block."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, TypeAlias

import numpy as np

from ._settings import Component
from .messages import Message

Sent: TypeAlias = Mapping[str, np.ndarray[Any, Any] | None] | None


@dataclass(frozen=True)
class Input:
    """An input port, where its type of message does not say it all."""

    message: Message
    source: str | None = None
    """The `BLOCK.PORT` that it reads when the block is passed as an object, unless told another."""
    optional: bool = False
    """Whether it may be left unconnected."""


class Block(Component):
    """A step of a pipeline. Its doc describes it to users.

    ```
    class Gate(lockloom.Block):
        inputs = {"measurements": messages.Measurement}
        outputs = {"measurements": messages.Measurement}
        least_dbhz: float = lockloom.setting(38.0, "Weaker signals are left out.", min=0)

        def work(self, measurements):
            return {"measurements": measurements[measurements.cn0_dbhz >= self.least_dbhz]}
    ```
    """

    inputs: ClassVar[Mapping[str, Message | Input]] = {}
    outputs: ClassVar[Mapping[str, Message]] = {}
    output_dir: Path | None = None
    """Where the run writes its files, if it writes any. It is known from `start` on."""

    def start(self) -> None:
        """Sets up its state, once the whole pipeline has been checked."""

    def work(self, *args: Any, **kwargs: Any) -> Sent:
        """Takes a `Batch` for each input, by its name, and returns what to send on each output.

        It is called whenever an input holds a message, which can be several times a tick. A block
        with no inputs is a source: it is called once a tick, until no source sends anything.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method `work`")

    def finish(self) -> Sent:
        """Closes files, and returns what is still held back."""
        return None


def inputs_of(block: type[Block]) -> dict[str, Input]:
    """Each in its long form."""
    return {name: it if isinstance(it, Input) else Input(it) for name, it in block.inputs.items()}
