"""Build the zip that QGIS' plugin manager installs: build_zip.py FOLDER. Prints its path."""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CONTENTS = (
    "LICENSE",
    "README.md",
    "__init__.py",
    "__init__.pyi",
    "metadata.txt",
    "plugin.py",
    "algorithms/**/*.py",
    "core/**/*.py",
    "resources/**/*.*",
)
PUBLISHER_FIELDS = ("email", "homepage", "repository", "tracker")


def metadata() -> configparser.SectionProxy:
    parser = configparser.ConfigParser()
    parser.read(ROOT / "metadata.txt", encoding="utf-8")
    return parser["general"]


def build(folder: Path) -> Path:
    path = folder.resolve() / f"plotscout-{metadata()['version']}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for file in sorted(file for pattern in CONTENTS for file in ROOT.glob(pattern)):
            # With a fixed date and mode, the same source gives the same bytes.
            entry = zipfile.ZipInfo(f"plotscout/{file.relative_to(ROOT).as_posix()}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, file.read_bytes(), zipfile.ZIP_DEFLATED)
    return path


def main(folder: Path) -> None:
    empty = [field for field in PUBLISHER_FIELDS if not metadata()[field]]
    if empty:
        note = f"The zip installs as it is. To publish it, fill in metadata.txt: {', '.join(empty)}"
        print(note, file=sys.stderr)
    print(build(folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
