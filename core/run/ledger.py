"""Which files PlotScout wrote and nobody has changed since, judged by their contents.

A shapefile or a CSV file has no place for a fingerprint, so those are kept in the user's profile.
If they are lost, or cannot be kept, the worst that follows is that a file is not replaced.
"""

from __future__ import annotations

import hashlib
import os
import sys
from contextlib import suppress
from pathlib import Path

# The other files of a data set. Indexes and styles are not among them.
_COMPANIONS = {
    ".shp": (".dbf", ".shx", ".prj", ".cpg"),
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".sqlite": (".sqlite-wal",),
}


def parts_of(path: Path) -> list[Path]:
    """Return those of a data set's files that hold anything."""
    suffixes = _COMPANIONS.get(path.suffix.lower(), ())
    files = [path, *(path.with_suffix(suffix) for suffix in suffixes)]
    return [file for file in files if file.is_file() and file.stat().st_size]


def enter(path: Path) -> None:
    """Remember the contents of a data set that was just written."""
    with suppress(OSError, RuntimeError):
        entry = _entry(path)
        entry.parent.mkdir(parents=True, exist_ok=True)
        entry.touch()


def is_entered(path: Path) -> bool:
    try:
        return _entry(path).exists()
    except (OSError, RuntimeError):  # the second is for a user with no home
        return False


def _entry(path: Path) -> Path:
    digest = hashlib.sha256()
    for part in parts_of(path):
        with part.open("rb") as file:
            while chunk := file.read(1 << 20):
                digest.update(chunk)
    state = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME")
    folder = Path(state) if state else Path.home() / ".local" / "state"
    return folder / "plotscout" / "written" / digest.hexdigest()[:32]
