"""Follow a tutorial of docs/ in desktop QGIS, and fail where it does not give what the page says.

Give the page's name, such as cruise, or none for all. With --pictures, also write its pictures.
These wordings are acted on, in the page's order:

    Open **Title**, under *Group*     and the table after it: fill in that dialog, and run it
    You get the layers **A** and **B**      these are the new layers, from the top
    `OUTPUT_ID` ... **12.3**          the last run gave that, to as many digits
    > A quotation                     the last run's log has it
    Untick **A** and **B**            hide those layers
    Rename the folder `a` to `b`            move a field project
    Open the project `a/b.qgz`              in place of the open one
    Paste all rows of **A** into **B**      and save them
    Add a tree to plot **1**          and the table after it: do so in the plot's form
    ![...](images/name.png)           take that picture; see pictures.py
"""

from __future__ import annotations

import re
import sys
from pathlib import Path

import crew
import desktop
import pictures
from desktop import DesktopError, Dialog

DOCS = Path(__file__).resolve().parent.parent / "docs"
PAGES = "tutorial", "cruise"
ADVANCED = "Advanced: "
_TABLE = r"(?s:.*?)\|---\|---\|\n((?:\|.*\n)+)"
_NAMES = r"((?:\*\*[^*]+\*\*(?:,\s+|\s+and\s+)?)+)"


class Reader:
    """Does what the page says. Each public method takes the groups of its pattern in `STEPS`."""

    def __init__(self, images: Path | None) -> None:
        self._images = images
        self._dialog: Dialog | None = None
        self._results: dict = {}
        self._earlier: list[str] = []

    def run(self, title: str, group: str, table: str) -> None:
        self._close()
        self._earlier, self._dialog = desktop.layer_names(), Dialog(title)
        _expect(f"The group of {title}", self._dialog.window.algorithm().group(), group)
        for label, value in _rows(table).items():
            self._dialog.fill({label.removeprefix(ADVANCED): value})
            parameter = self._dialog.wrappers[label.removeprefix(ADVANCED)].parameterDefinition()
            is_folded = bool(parameter.flags() & parameter.Flag.FlagAdvanced)
            _expect(f"Whether {label!r} is advanced", is_folded, label.startswith(ADVANCED))
        self._results = self._dialog.run()
        print(f"Ran {title}")

    def check_layers(self, names: str) -> None:
        new = [name for name in desktop.layer_names() if name not in self._earlier]
        _expect("The list of new layers", new, _bold(names))

    def check_figure(self, output: str, quoted: str) -> None:
        found = self._results[output]
        if not isinstance(found, str):
            found = f"{found:,.{len(quoted.partition('.')[2])}f}"
        _expect(output, found, quoted)

    def check_log(self, quotation: str) -> None:
        log = " ".join(desktop.log(self._dialog.window).split())
        quoted = " ".join(re.sub(r"(?m)^> ", "", quotation).split())
        _expect("The log", quoted if quoted in log else log, quoted)

    def hide(self, names: str) -> None:
        for name in _bold(names):
            desktop.node(name).setItemVisibilityChecked(False)

    def move(self, old: str, new: str) -> None:
        Path(old).rename(new)

    def open_project(self, path: str) -> None:
        self._close()
        crew.open_project(path)

    def paste(self, source: str, target: str) -> None:
        crew.paste(" ".join(source.split()), target)

    def add_tree(self, site: str, table: str) -> None:
        crew.add_tree(int(site), _rows(table), self._images and self._images / "form.png")

    def _close(self) -> None:
        if self._dialog:
            self._dialog.close()
        self._dialog = None

    def photograph(self, name: str) -> None:
        if self._images and name != "form":
            pictures.take(name, self._dialog, self._results, self._images)


STEPS = {
    rf"Open \*\*([^*]+)\*\*,\s+under\s+\*([^*]+)\*{_TABLE}": Reader.run,
    r"Rename\s+the\s+folder\s+`(\w+)`\s+to\s+`(\w+)`": Reader.move,
    r"Open\s+the\s+project\s+`([^`]+)`": Reader.open_project,
    r"Paste\s+all\s+rows\s+of\s+\*\*([^*]+)\*\*\s+into\s+\*\*(\w+)\*\*": Reader.paste,
    rf"Add a tree to plot \*\*(\d+)\*\*{_TABLE}": Reader.add_tree,
    rf"You\s+get\s+the\s+(?:layers?|table)\s+{_NAMES}": Reader.check_layers,
    r"`([A-Z][A-Z0-9_]+)`[^`*]{1,20}\*\*([^*]+)\*\*": Reader.check_figure,
    r"(?m)((?:^> .*\n)+)": Reader.check_log,
    rf"Untick\s+{_NAMES}": Reader.hide,
    r"\]\(images/(\w+)\.png\)": Reader.photograph,
}


def _rows(table: str) -> dict[str, str]:
    return dict(re.findall(r"^\| (.+) \| `?(.+?)`? \|$", table, re.MULTILINE))


def _bold(text: str) -> list[str]:
    return [" ".join(name.split()) for name in re.findall(r"\*\*([^*]+)\*\*", text)]


def _expect(what: str, found: object, quoted: object) -> None:
    if found != quoted:
        raise DesktopError(f"{what} is {found!r}, but the page says {quoted!r}")


def follow(page: str, with_pictures: bool) -> None:
    text = (DOCS / f"{page}.md").read_text("utf-8")
    found = [
        (match, step) for wording, step in STEPS.items() for match in re.finditer(wording, text)
    ]
    reader = Reader(DOCS / "images" if with_pictures else None)
    for match, step in sorted(found, key=lambda each: each[0].start()):
        step(reader, *match.groups())
    print(f"Followed {len(found)} steps")


if __name__ == "__main__":
    chosen, shown = [each for each in PAGES if each in sys.argv] or PAGES, "--pictures" in sys.argv
    sys.exit(any(desktop.run(Path(__file__), "follow", each, shown) for each in chosen))
