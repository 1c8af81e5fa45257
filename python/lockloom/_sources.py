"""The files of a user's code: running them afresh, and telling when they have changed."""

import ast
import builtins
import hashlib
import importlib.util
import os
import site
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

_INSTALLED = tuple(
    os.path.join(os.path.abspath(str(folder)), "")
    for folder in (
        sysconfig.get_path("stdlib"),
        site.getusersitepackages(),
        *site.getsitepackages(),
        Path(__file__).parent,
    )
)


class Folder:
    """The modules in one folder, as they are now.

    They import each other through this, and not through Python's cache of modules. That would hide
    an edit, and would give two copies of a project the same helpers.
    """

    def __init__(self, root: Path) -> None:
        self._root = root
        self._prefix = f"code_{hashlib.sha256(bytes(root)).hexdigest()[:8]}_"
        self._modules: dict[str, types.ModuleType] = {}
        # For what is not imported by a statement, or is not written in Python.
        if str(root) not in sys.path:
            sys.path.append(str(root))

    def execute(self, file: Path) -> types.ModuleType:
        """The module of a file that lies in the folder."""
        return self._load(file.stem.replace(".", "_"), file)

    def _load(self, name: str, file: Path | None = None) -> types.ModuleType:
        parent, _, last = name.rpartition(".")
        package = self._load(parent) if parent else None
        if name in self._modules:
            return self._modules[name]
        place = self._root.joinpath(*name.split("."))
        file = file or _source_at(place)
        if not (file or place.is_dir()):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
        module = self._modules[name] = types.ModuleType(self._prefix + name)
        sys.modules[module.__name__] = module
        is_package = file is None or file.parent == place
        module.__package__ = self._prefix + (name if is_package else parent)
        vars(module)["__builtins__"] = {**vars(builtins), "__import__": self._import}
        try:
            if file:
                module.__file__ = str(file)
                exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del self._modules[name]
            raise
        if package:
            setattr(package, last, module)
        return module

    def _import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> types.ModuleType:
        if level:
            package = globals["__package__"].removeprefix(self._prefix)
            name = importlib.util.resolve_name("." * level + name, package)
        top = name.partition(".")[0]
        if not self._has(top):
            return builtins.__import__(name, globals, locals, fromlist or ())
        module = self._load(name)
        for member in fromlist or ():
            place = self._root.joinpath(*name.split("."), member)
            if not hasattr(module, member) and (_source_at(place) or place.is_dir()):
                setattr(module, member, self._load(f"{name}.{member}"))
        return module if fromlist else self._modules[top]

    def _has(self, top: str) -> bool:
        place = self._root / top
        if top == __package__ or not (_source_at(place) or place.is_dir()):
            return False
        if _source_at(place):
            return True
        # As for Python, a mere folder is a package only if there is no other of its name.
        other = importlib.util.find_spec(top)
        return other is None or other.origin is None


class Source(NamedTuple):
    """A file, and the folder from which its imports start."""

    file: Path
    root: Path


def source_of(module: object) -> Source | None:
    """That of a module, if it has any."""
    entries = getattr(module, "__dict__", {})
    name, package = entries.get("__file__"), entries.get("__package__")
    if not (isinstance(name, str) and name.endswith(".py")):
        return None
    file, depth = Path(name).absolute(), len(package.split(".")) if package else 0
    return Source(file, file.parents[min(depth, len(file.parents) - 1)])


def is_own(file: Path) -> bool:
    """Whether it is the user's, and not part of an installed package."""
    return not str(file).startswith(_INSTALLED) and file.is_file()


def digest(sources: Iterable[Source], more: bytes = b"") -> str:
    """The SHA-256 of files, of the user's own that they import, and of `more`."""
    found, sha256 = list(dict.fromkeys(sources)), hashlib.sha256()
    for source in found:
        code = source.file.read_bytes()
        sha256.update(code)
        found.extend(it for it in dict.fromkeys(_imports(code, source)) if it not in found)
    sha256.update(more)
    return sha256.hexdigest()


def _source_at(place: Path) -> Path | None:
    return next(filter(Path.is_file, (place / "__init__.py", Path(f"{place}.py"))), None)


def _imports(code: bytes, importer: Source) -> Iterator[Source]:
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            names, base = [it.name for it in node.names], importer.root
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module or ''}.{it.name}" for it in node.names]
            base = importer.file.parents[node.level - 1] if node.level else importer.root
        else:
            continue
        for parts in (list(filter(None, name.split("."))) for name in names):
            for count in range(1, len(parts) + 1):
                file = _source_at(base.joinpath(*parts[:count]))
                elsewhere = source_of(sys.modules.get(".".join(parts[:count])))
                source = Source(file, importer.root) if file else elsewhere
                if source and is_own(source.file):
                    yield source
