"""Hidden folders beside the outputs, from which files move into place together or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .ledger import parts_of

# What other programs derive from a file, and would be wrong for its successor.
_DERIVED = ("{name}.aux.xml", "{name}.ovr", "{name}.msk", "{stem}.qix", "{stem}.sbn", "{stem}.sbx")


class Staging:
    """A folder for each destination file, which is made when it is first asked for."""

    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}
        self._made: list[Path] = []

    def make(self, folder: Path) -> None:
        """Make a destination folder, which `discard` removes again if it stays empty."""
        self._made += [each for each in (folder, *folder.parents) if not each.exists()]
        folder.mkdir(parents=True, exist_ok=True)

    def folder(self, path: Path) -> Path:
        if path not in self._folders:
            self._folders[path] = hidden_folder(path.parent, ".partial")
        return self._folders[path]

    def staged(self) -> list[Path]:
        """Return the destinations for which a file is ready."""
        return [path for path, folder in self._folders.items() if (folder / path.name).exists()]

    @contextmanager
    def placing(self) -> Iterator[Callable[[], None]]:
        """Give a function that puts the files in place. If the block then fails, they go back."""
        undoing: list[Callable[[], object]] = []
        earlier: list[Path] = []

        def place() -> None:
            for path in self.staged():
                earlier.append(hidden_folder(path.parent, ".earlier"))
                _place(path, self._folders[path], earlier[-1], undoing)

        try:
            yield place
        except BaseException:
            for undo in reversed(undoing):
                undo()  # if this fails too, the earlier files stay in their folder
            _remove(earlier)
            raise
        _remove(earlier)

    def discard(self) -> None:
        _remove(list(self._folders.values()))
        for folder in self._made:
            with suppress(OSError):
                folder.rmdir()


def hidden_folder(parent: Path, suffix: str) -> Path:
    """Make a folder that has its parent's permissions.

    On Windows, `tempfile.mkdtemp` hangs where it may not write, and shuts other users out.
    """
    folder = parent / f".plotscout-{secrets.token_hex(6)}{suffix}"
    folder.mkdir()
    return folder


def _place(path: Path, folder: Path, earlier: Path, undoing: list[Callable[[], object]]) -> None:
    """Move a file with its companions, such as a shapefile's, and note how to undo each step."""
    names = {file.name for file in folder.iterdir() if file.name.startswith(f"{path.stem}.")}
    names.add(path.name)
    derived = _DERIVED if path.suffix.lower() == ".shp" else _DERIVED[:3]
    stale = {each.format(name=path.name, stem=path.stem) for each in derived}
    for name in sorted(names | stale | {part.name for part in parts_of(path)}):
        target, staged, kept = path.with_name(name), folder / name, earlier / name
        if target.exists():
            _keep(target, kept, stay=name in names)
            undoing.append(lambda a=kept, b=target: a.replace(b))  # type: ignore[misc]
        if name in names:
            with suppress(OSError):
                shutil.copymode(kept, staged)
            staged.replace(target)
            if not kept.exists():
                undoing.append(target.unlink)


def _keep(file: Path, kept: Path, *, stay: bool) -> None:
    """Give a file a second name. Where it can `stay` too, a kill never finds its place empty."""
    if stay and os.name != "nt":  # there only moving shows that a program holds it
        with suppress(OSError):
            return os.link(file, kept)
    file.replace(kept)
    return None


def _remove(folders: list[Path]) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
