"""The files of a user's code: running them afresh, and telling when they have changed."""

import ast
import hashlib
import site
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from pathlib import Path

_INSTALLED = [
    Path(str(folder)).absolute()
    for folder in (
        sysconfig.get_path("stdlib"),
        site.getusersitepackages(),
        *site.getsitepackages(),
        Path(__file__).parent,
    )
]


def execute(file: Path) -> types.ModuleType:
    """Runs a file as it is now, and likewise the user's modules that it is the first to import."""
    name = f"{file.stem}_{hashlib.sha256(bytes(file)).hexdigest()[:8]}"
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__, folder = str(file), str(file.parent)
    known, had_no_bytecode = set(sys.modules), sys.dont_write_bytecode
    # Cached bytecode would hide an edit that was made within the same second.
    sys.dont_write_bytecode = True
    sys.path.insert(0, folder)
    try:
        exec(compile(file.read_bytes(), file, "exec"), vars(module))
    finally:
        sys.dont_write_bytecode = had_no_bytecode
        sys.path.remove(folder)
        # For imports within functions.
        if folder not in sys.path:
            sys.path.append(folder)
        for new in set(sys.modules) - known:
            if (source := file_of(sys.modules[new])) and source.parent == file.parent:
                del sys.modules[new]
    return module


def file_of(module: object) -> Path | None:
    """Its source, if it has any."""
    file = getattr(module, "__dict__", {}).get("__file__")
    return Path(file).absolute() if isinstance(file, str) and file.endswith(".py") else None


def is_own(file: Path) -> bool:
    """Whether it is the user's, and not part of an installed package."""
    return file.is_file() and not any(file.is_relative_to(folder) for folder in _INSTALLED)


def digest(files: Iterable[Path], more: bytes = b"") -> str:
    """The SHA-256 of files, of the user's own that they import, and of `more`."""
    found, sha256 = list(dict.fromkeys(files)), hashlib.sha256()
    for file in found:
        source = file.read_bytes()
        sha256.update(source)
        found.extend(it for it in dict.fromkeys(_imports(source, file.parent)) if it not in found)
    sha256.update(more)
    return sha256.hexdigest()


def _imports(source: bytes, folder: Path) -> Iterator[Path]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names, base = [it.name for it in node.names], folder
        elif isinstance(node, ast.ImportFrom):
            names = [node.module or "", *(f"{node.module or ''}.{it.name}" for it in node.names)]
            base = folder.parents[node.level - 2] if node.level > 1 else folder
        else:
            continue
        for name in names:
            beside = base.joinpath(*name.split("."))
            files = (Path(f"{beside}.py"), beside / "__init__.py", file_of(sys.modules.get(name)))
            if file := next((it for it in files if it and is_own(it)), None):
                yield file
