"""A block's settings: declared once, and from that checked and documented."""

import inspect
import math
import sys
import types
import typing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, NewType, TypeVar

T = TypeVar("T")

OutputFile = NewType("OutputFile", str)
"""The type of a setting that names a file which the block writes into its `output_dir`."""

_BLOCK_KEYS = ("type", "plugin", "python", "enabled", "inputs", "feedback")
_SCHEMAS: dict[object, dict[str, Any]] = {
    bool: {"type": "boolean"},
    int: {"type": "integer"},
    float: {"type": "number"},
    str: {"type": "string"},
    Path: {"type": "string", "format": "path"},
    OutputFile: {"type": "string", "format": "output-file"},
}


@dataclass
class _Declared:
    default: object
    doc: str
    limits: dict[str, float | None]


def setting(default: T, doc: str = "", *, min: float | None = None, max: float | None = None) -> T:
    """Declares a class attribute as a setting, which a pipeline file and `set` can change.

    Its annotation is `bool`, `int`, `float`, `str`, `Path`, `OutputFile`, a `Literal`, a `list` of
    one of those, or any of them `| None`. Without one, it has the type of its default.
    """
    return typing.cast(T, _Declared(default, doc, {"minimum": min, "maximum": max}))


class Component:
    """What blocks, estimators and laws share: a description, which is the doc, and settings."""

    _settings: ClassVar[dict[str, dict[str, Any]]] = {}

    def __init__(self, **settings: object) -> None:
        for key, value in settings.items():
            if key not in self._settings:
                known = ", ".join(self._settings) or "none"
                raise TypeError(f"{type(self).__name__} has no setting `{key}`; it has {known}")
            setattr(self, key, value)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls._settings = {
            key: schema
            for base in reversed(cls.__mro__[1:])
            for key, schema in getattr(base, "_settings", {}).items()
        }
        for key, declared in list(vars(cls).items()):
            if isinstance(declared, _Declared):
                cls._settings[key] = _schema_of_setting(cls, key, declared)
                setattr(cls, key, declared.default)

    def check_settings(self) -> None:
        """Raises `ValueError` for settings that are wrong in a way that their limits cannot say."""

    def __repr__(self) -> str:
        settings = ", ".join(f"{key}={getattr(self, key)!r}" for key in self._settings)
        return f"{type(self).__name__}({settings})"


def schema_of(kind: type[Component]) -> dict[str, Any]:
    """The JSON Schema of a class's settings."""
    properties = {key: {**it, "default": getattr(kind, key)} for key, it in kind._settings.items()}
    paragraphs = inspect.cleandoc(kind.__doc__ or "").split("\n\n")
    description = "\n\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)
    return {"type": "object", "description": description, "properties": properties}


def configure(component: Component, settings: dict[str, Any]) -> None:
    """Sets what a pipeline gives, which has been checked against the schema."""
    for key, value in settings.items():
        setattr(component, key, _typed(value, component._settings[key]))


def refuse_infinite(key: str, value: object) -> None:
    """No pipeline file can hold such a setting."""
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"the setting `{key}` is {value}, and must be finite")


def _typed(value: Any, schema: dict[str, Any]) -> object:
    match schema:
        case {"items": items}:
            return [_typed(item, items) for item in value]
        case {"type": "number"}:
            return float(value)
        case {"format": "path"}:
            return Path(value)
    return value


def _schema_of_setting(owner: type, key: str, declared: _Declared) -> dict[str, Any]:
    if key in _BLOCK_KEYS:
        raise TypeError(f"no setting can be called `{key}`, which every block has as a key")
    refuse_infinite(key, declared.default)
    hint = inspect.get_annotations(owner).get(key, type(declared.default))
    if isinstance(hint, str):
        hint = eval(hint, vars(sys.modules[owner.__module__]))
    limits = {name: limit for name, limit in declared.limits.items() if limit is not None}
    return {**_schema_of_type(hint, key, limits), "description": declared.doc}


def _schema_of_type(hint: object, key: str, limits: dict[str, float]) -> dict[str, Any]:
    origin = typing.get_origin(hint)
    inner = [it for it in typing.get_args(hint) if it is not types.NoneType]
    if origin in (typing.Union, types.UnionType) and len(inner) == 1:
        return _schema_of_type(inner[0], key, limits)
    if origin is list:
        return {"type": "array", "items": _schema_of_type(inner[0], key, limits)}
    if origin is Literal:
        return {"enum": inner}
    if hint not in _SCHEMAS:
        raise TypeError(f"the setting `{key}` cannot be a {hint}; see `lockloom.setting`")
    return {**_SCHEMAS[hint], **limits}
