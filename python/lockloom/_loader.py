"""Finds the class that `python = "..."` names, and describes it to the runtime."""

import copy
import difflib
import importlib
import json
import sys
import types
from pathlib import Path
from typing import Any

from . import _objects, _sources
from ._block import Block, inputs_of
from ._error import Error, explain
from ._estimator import Estimator
from ._flags import plain
from ._laws import Law
from ._runner import BlockRunner, EstimatorRunner
from ._settings import Component, configure, schema_of
from .messages import Message

_OBJECT = "<object "


class Loader:
    """The blocks of one task. Each file is read once in it."""

    def __init__(self) -> None:
        self.objects: dict[str, Component] = {}
        """Those that were passed, by what pipelines call them."""
        self.pipelines: dict[str, str] = {}
        """The texts of those that were passed, by their names."""
        self.made: dict[str, Component] = {}
        """The latest block of each name."""
        self.cause: BaseException | None = None
        """The first exception in a user's code."""
        self._folders: dict[Path, _sources.Folder] = {}

    def adopt(self, given: Component) -> str:
        """What a pipeline calls an object: the place of its class, if it holds only settings."""
        kind = type(given)
        module = sys.modules.get(kind.__module__)
        source, name = _sources.source_of(module), kind.__qualname__
        is_findable = kind.__module__ != "__main__" and getattr(module, name, None) is kind
        if source and is_findable and vars(given).keys() <= kind._settings.keys():
            is_loose = _sources.is_own(source.file) and source.file.parent == source.root
            reference = f"{source.file if is_loose else kind.__module__}:{name}"
            given = object.__new__(kind)
        else:
            reference = f"{_OBJECT}{len(self.objects) + 1}>:{kind.__name__}"
        self.objects[reference] = given
        return reference

    def load(self, reference: str, folder: Path | None) -> "BlockType":
        """`folder` is that of the pipeline file."""
        if reference in self.objects:
            given = self.objects[reference]
            source = _sources.source_of(sys.modules.get(type(given).__module__))
            return BlockType(self, reference, given, source, _objects.digest(given))
        place, _, name = reference.rpartition(":")
        if place.startswith(_OBJECT) or place == "__main__":
            raise Error("it was made in a program, so pass it as an object, or put it into a file")
        if not (place and name.isidentifier()):
            raise Error('write it as "FILE.py:CLASS", or as "MODULE:CLASS"')
        if place.endswith(".py"):
            file = ((folder or Path()) / place).absolute()
            module, place = self._execute(file), str(file)
            source = _sources.Source(file, file.parent)
        else:
            module = importlib.import_module(place)
            source = _sources.source_of(module)
        kind = getattr(module, name, None)
        if kind is None:
            classes = [key for key, it in vars(module).items() if _is_block_class(it)]
            meant = difflib.get_close_matches(name, classes, cutoff=0)
            hint = f"; did you mean `{meant[0]}`?" if meant else ""
            raise Error(f"`{place}` has no class `{name}`{hint}")
        if not _is_block_class(kind):
            raise Error(f"`{name}` is no subclass of lockloom's Block, its Estimator or a law")
        sha256 = _sources.digest([source] if source else [])
        return BlockType(self, f"{place}:{name}", kind(), source, sha256)

    def explain(self, error: BaseException) -> str:
        """The words for an exception that reached the runtime."""
        text = explain(error)
        if self.cause is None and text != str(error):
            self.cause = error
        return text

    def _execute(self, file: Path) -> types.ModuleType:
        if not file.is_file():
            raise Error(f"there is no file `{file}`")
        if file.parent not in self._folders:
            self._folders[file.parent] = _sources.Folder(file.parent)
        return self._folders[file.parent].execute(file)


class BlockType:
    """A class as the runtime sees it. Each block is a copy of `prototype`."""

    def __init__(
        self,
        loader: Loader,
        reference: str,
        prototype: Component,
        source: _sources.Source | None,
        sha256: str,
    ) -> None:
        kind = type(prototype)
        self._loader, self._prototype = loader, prototype
        self.reference, self.name = reference, kind.__name__
        self.schema = json.dumps(schema_of(kind), default=plain, allow_nan=False)
        self.is_estimator = isinstance(prototype, Estimator)
        block = prototype._server if isinstance(prototype, Law) else kind
        self.inputs, self.outputs = _ports(block) if issubclass(block, Block) else ([], [])
        self.path, self.sha256 = source.file if source else Path(), sha256

    def resolve(self, given: str) -> str:
        """Fills in the defaults of settings, and lets the class check them."""
        kind = type(self._prototype)
        defaults = json.loads(
            json.dumps({k: getattr(kind, k) for k in kind._settings}, default=plain)
        )
        settings = {k: it for k, it in {**defaults, **json.loads(given)}.items() if it is not None}
        trial = copy.copy(self._prototype)
        configure(trial, settings)
        try:
            trial.check_settings()
        except ValueError as error:
            raise Error(str(error)) from None
        return json.dumps(settings)

    def make(
        self, settings: str, name: str, output_dir: Path | None
    ) -> BlockRunner | EstimatorRunner:
        """Makes the block of this name."""
        made = self._loader.made[name] = copy.deepcopy(self._prototype)
        configure(made, json.loads(settings))
        if isinstance(made, Estimator):
            return EstimatorRunner(made)
        block = made._server(made) if isinstance(made, Law) else made
        assert isinstance(block, Block)
        block.output_dir = output_dir
        return BlockRunner(block)


def _is_block_class(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, Block | Estimator | Law)


def _ports(block: type[Block]) -> tuple[list[tuple[str, str, bool]], list[tuple[str, str, bool]]]:
    def port(name: str, message: object, optional: bool) -> tuple[str, str, bool]:
        if not (isinstance(message, Message) and name.isidentifier()):
            raise Error(f"the port `{name}` needs a plain name, and a type of lockloom.messages")
        return name, message._layout, optional

    if not (isinstance(block.inputs, dict) and isinstance(block.outputs, dict)):
        raise Error("its `inputs` and `outputs` must be dicts, of a type of message for each port")
    inputs = [port(name, it.message, it.optional) for name, it in inputs_of(block).items()]
    return inputs, [port(name, message, True) for name, message in block.outputs.items()]
