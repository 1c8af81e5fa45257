"""Pipelines that are put together in Python."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ._block import Block, inputs_of
from ._flags import StrPath, toml
from ._laws import Law
from ._loader import Loader
from ._settings import Component, refuse_infinite

Blocks: TypeAlias = Mapping[str, Component | type[Component] | Mapping[str, Any]]


@dataclass(frozen=True)
class Pipeline:
    """What a pipeline file says, with objects where that would name classes.

    Each of `blocks` is a block's table, in which `python` may be an object, or else just the
    object: `Pipeline("mine", blocks={"estimator": Kalman(acceleration_m2ps3=4)})`.
    """

    name: str
    """What results call it. It has letters, digits, `-` and `_`."""
    extends: StrPath = "vector"
    blocks: Blocks = field(default_factory=dict)


def register(pipeline: StrPath | Pipeline, loader: Loader) -> str:
    """What the command calls it."""
    if isinstance(pipeline, Component | type):
        raise TypeError('a block is no pipeline; pass it as blocks={"NAME": block}')
    if not isinstance(pipeline, Pipeline):
        return os.fspath(pipeline)
    name = pipeline.name
    if not name.replace("-", "_").isidentifier() or name in (*loader.pipelines, pipeline.extends):
        raise ValueError(f"a pipeline needs a plain name of its own, unlike `{name}`")
    loader.pipelines[name] = f"extends = {toml(pipeline.extends)}\n{text(pipeline.blocks, loader)}"
    return name


def text(blocks: Blocks, loader: Loader) -> str:
    """The tables of blocks, as in a file."""
    if not isinstance(blocks, Mapping):
        raise TypeError('`blocks` is a dict with a name for each, such as {"estimator": Kalman()}')
    lines = []
    for name, given in blocks.items():
        lines.append(f"[blocks.{toml(name)}]")
        table = _table(given, loader).items()
        lines.extend(f"{toml(key)} = {toml(value)}" for key, value in table if value is not None)
    return "\n".join(lines)


def _table(given: object, loader: Loader) -> dict[str, Any]:
    table: dict[str, Any] = dict(given) if isinstance(given, Mapping) else {"python": given}
    block = table.get("python")
    if block is None or isinstance(block, str):
        return table
    if isinstance(block, type) and issubclass(block, Component):
        block = block()
    if not isinstance(block, Component):
        raise TypeError(f"{block!r} is no Block, Estimator or law of lockloom's, and no table")
    kind = block._server if isinstance(block, Law) else type(block)
    ports = inputs_of(kind).items() if issubclass(kind, Block) else {}.items()
    usual = {name: port.source for name, port in ports if name not in table.get("feedback", {})}
    settings = {key: getattr(block, key) for key in block._settings}
    for key, value in settings.items():
        refuse_infinite(key, value)
        if value is None and getattr(type(block), key) is not None:
            raise ValueError(f"`{key}` can be None only if that is its default: TOML has no None")
    inputs = {**usual, **table.get("inputs", {})}
    return {**settings, **table, "python": loader.adopt(block), "inputs": inputs}
