"""Blocks that were passed as objects: as bytes for another process, and as a hash."""

import contextlib
import sys
import threading
import types
from collections.abc import Iterator

import cloudpickle

from . import _sources

_LOCK = threading.Lock()


def pickled(value: object) -> bytes:
    """With the user's own modules as they are in memory, since that is what `run` would use."""
    with contextlib.suppress(Exception), _own_modules_by_value():
        return bytes(cloudpickle.dumps(value))
    # One of them holds what cannot be pickled, so the other process must import them.
    return bytes(cloudpickle.dumps(value))


def digest(given: object) -> str:
    """Of an object, its code and its files. Nothing, if it cannot be pickled."""
    modules = (sys.modules.get(base.__module__) for base in type(given).__mro__)
    sources = (_sources.source_of(it) for it in modules if it is not sys.modules["__main__"])
    try:
        data = pickled(given)
    except Exception:
        return ""
    # Each process gives a class another random name.
    for name in list(getattr(cloudpickle.cloudpickle, "_DYNAMIC_CLASS_TRACKER_BY_ID", {})):
        data = data.replace(name.encode(), b"")
    return _sources.digest((it for it in sources if it and _sources.is_own(it.file)), data)


@contextlib.contextmanager
def _own_modules_by_value() -> Iterator[None]:
    with _LOCK:
        taken = cloudpickle.list_registry_pickle_by_value()
        own = [
            it for name, it in list(sys.modules.items()) if name not in taken and _is_own(name, it)
        ]
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)


def _is_own(name: str, module: object) -> bool:
    if type(module) is not types.ModuleType or name != module.__name__:
        return False
    source = _sources.source_of(module)
    return source is not None and _sources.is_own(source.file)
