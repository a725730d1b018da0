"""Follow docs/tutorial.md in desktop QGIS, and fail where it does not give what the page says.

With --pictures, also write the page's pictures. These wordings are acted on, in the page's order:

    Open **Title**, under *Group*     and the table after it: fill in that dialog, and run it
    You get the layers **A** and **B**      these are the new layers, from the top
    `OUTPUT_ID` ... **12.3**          the last run gave that, to as many digits
    > A quotation                     the last run's log has it
    Untick **A** and **B**            hide those layers
    ![...](images/name.png)           take that picture; see pictures.py
"""

from __future__ import annotations

import re
import sys
from pathlib import Path

import desktop
import pictures
from desktop import DesktopError, Dialog

PAGE = Path(__file__).resolve().parent.parent / "docs" / "tutorial.md"
ADVANCED = "Advanced: "
_NAMES = r"((?:\*\*[^*]+\*\*(?:,\s+|\s+and\s+)?)+)"


class Reader:
    """Does what the page says. Each public method takes the groups of its pattern in `STEPS`."""

    def __init__(self, images: Path | None) -> None:
        self._images = images
        self._dialog: Dialog | None = None
        self._results: dict = {}
        self._earlier: list[str] = []

    def run(self, title: str, group: str, table: str) -> None:
        if self._dialog:
            self._dialog.close()
        self._earlier, self._dialog = desktop.layer_names(), Dialog(title)
        _expect(f"The group of {title}", self._dialog.window.algorithm().group(), group)
        for label, value in re.findall(r"^\| (.+) \| (.+) \|$", table, re.MULTILINE):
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

    def photograph(self, name: str) -> None:
        if self._images:
            pictures.take(name, self._dialog, self._results, self._images)


STEPS = {
    r"Open \*\*([^*]+)\*\*,\s+under\s+\*([^*]+)\*(?s:.*?)\|---\|---\|\n((?:\|.*\n)+)": Reader.run,
    rf"You\s+get\s+the\s+(?:layers?|table)\s+{_NAMES}": Reader.check_layers,
    r"`([A-Z][A-Z0-9_]+)`[^`*]{1,20}\*\*([^*]+)\*\*": Reader.check_figure,
    r"(?m)((?:^> .*\n)+)": Reader.check_log,
    rf"Untick\s+{_NAMES}": Reader.hide,
    r"\]\(images/(\w+)\.png\)": Reader.photograph,
}


def _bold(text: str) -> list[str]:
    return [" ".join(name.split()) for name in re.findall(r"\*\*([^*]+)\*\*", text)]


def _expect(what: str, found: object, quoted: object) -> None:
    if found != quoted:
        raise DesktopError(f"{what} is {found!r}, but {PAGE.name} says {quoted!r}")


def follow(with_pictures: bool) -> None:
    text = PAGE.read_text("utf-8")
    found = [
        (match, step) for wording, step in STEPS.items() for match in re.finditer(wording, text)
    ]
    reader = Reader(PAGE.with_name("images") if with_pictures else None)
    for match, step in sorted(found, key=lambda each: each[0].start()):
        step(reader, *match.groups())
    print(f"Followed {len(found)} steps")


if __name__ == "__main__":
    sys.exit(desktop.run(Path(__file__), "follow", "--pictures" in sys.argv))
