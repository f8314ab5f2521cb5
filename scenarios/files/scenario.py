"""A loaded scenario: its `Case`, and the files and keys that it came from."""

import os
from dataclasses import dataclass
from pathlib import Path

from scenarios.files.formats import NEWEST_FORMAT, newest_format_changes
from scenarios.files.schema import Document
from scenarios.files.yaml_text import Key, YamlTree
from twin.case import Case


@dataclass(frozen=True)
class Scenario:
    """A scenario that has been read and checked, with where its parts came from."""

    case: Case
    document: Document
    tree: YamlTree
    """The document as it was written, overrides included. `tree.problem` words an error."""
    file: Path | None
    """The YAML file; None where a bare network was named."""
    folder: Path
    """What the document's paths are relative to."""
    network_file: Path
    """The file, or the folder of tables, that the network was read from."""
    dropped: tuple[str, ...] = ()
    """What the network's file has and the model does not. `case.assumptions` ends with these."""
    wind_assumptions: tuple[str, ...] = ()
    """Those of `case.assumptions` that came of reading the wind."""
    file_warnings: tuple[str, ...] = ()
    """Those of `case.warnings` about a network's or a station's file, which a copy cannot show."""

    @property
    def format_changes(self) -> tuple[str, ...]:
        """What naming the newest format in the file would change, as sentences."""
        if self.file is None or self.document.format == NEWEST_FORMAT:
            return ()
        return tuple(newest_format_changes(self.tree.value, self.case))

    def path(self, *key: str | int) -> Path:
        """The file that a key names, such as `path("wind", "file")`."""
        written = self.tree.value
        for step in key:
            written = written[step]
        return base_folder(self.tree, key, written, self.folder) / Path(written).expanduser()


def case_of(given: Case | Scenario) -> Case:
    return given.case if isinstance(given, Scenario) else given


def base_folder(tree: YamlTree, key: Key, written: str, folder: Path) -> Path:
    """What a path is relative to. One in an override is looked for in the current folder first."""
    is_local = tree.is_override(key) and (exists(Path(written)) or not exists(folder / written))
    return Path() if is_local else folder


def exists(path: Path) -> bool:
    """Unlike `Path.exists`, this does not raise for a name that is too long or not readable."""
    return os.path.exists(path)  # noqa: PTH110
