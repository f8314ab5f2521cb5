"""An OpenDSS script, reduced to the commands that only describe a circuit.

OpenDSS scripts can run programs, load libraries and write files. So the engine never sees the
user's text: each command is built again from words that are known to do none of that, with every
abbreviation spelt out. Other files are followed here, and coordinates are read here.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

from scenarios.readers.network.opendss.engine import command_names, option_names, property_names
from scenarios.readers.network.opendss.syntax import Word, resolve, statements
from scenarios.readers.numerals import parse_number
from scenarios.readers.text import MAX_FILE_MB, read_text
from twin.errors import InputError, did_you_mean

MAX_FILES = 10_000
MAX_NESTING = 50
SOLVE = "solve"
DEVICE_CLASSES = ("swtcontrol", "fuse", "recloser", "relay")
"""Kept from the engine, which would trip them while it looks for a solution."""

_COMMANDS = {
    *("enable", "disable", "open", "close", "calcvoltagebases", "makebuslist", "allocateloads"),
    *("setloadandgenkv", "reprocessbuses"),
}
_OPTIONS = {
    *("voltagebases", "loadmult", "genmult", "defaultbasefrequency", "basefrequency", "earthmodel"),
    *("controlmode", "allowduplicates", "allocationfactors", "cfactors", "numallociterations"),
    *("algorithm", "loadmodel", "cktmodel", "longlinecorrection"),
}
_LIMITS_OF_OUR_OWN = {"maxiterations", "maxcontroliter"}
_TIME_SERIES = {"loadshape", "tshape", "priceshape", "growthshape", "spectrum", "monitor"}
_REACHES_OUT = re.compile(r".*file|user(model|data)|shaft(model|data)|dyna(dll|data)|debugtrace")
_COUNTS = {"phases", "nphases", "nconds", "windings", "npts", "numsteps", "seasons"}
_MOST_COUNTED = 1000


@dataclass
class Script:
    commands: list[tuple[str, str]] = field(default_factory=list)
    """Each command that is safe to give the engine, after the file and line that it came from."""
    devices: dict[str, dict[str, str]] = field(default_factory=dict)
    """The properties of each fuse, recloser, relay and switch control, in lower case."""
    length_units: dict[str, str] = field(default_factory=dict)
    """What each line's `units` was set to. The engine forgets it if an impedance follows."""
    xy: dict[str, tuple[float, float]] = field(default_factory=dict)
    lat_lon: dict[str, tuple[float, float]] = field(default_factory=dict)
    skipped: dict[str, None] = field(default_factory=dict)
    """The commands, options and properties that were left out, in order."""
    warnings: list[str] = field(default_factory=list)


def read_script(master_file: Path) -> Script:
    """Read a master file and all that it redirects to."""
    reader = _Reader()
    reader.read(master_file)
    return reader.script


class _Reader:
    def __init__(self) -> None:
        self.script = Script()
        self._open_files: list[Path] = []
        self._files_read = self._characters_read = 0
        self._folder = Path()
        self._where = ""
        self._variables: dict[str, str] = {}
        self._active = ""

    def read(self, path: Path, *, stay_there: bool = False) -> None:
        if path.resolve() in self._open_files:
            raise self._problem(f"{path.name} redirects to itself. Remove the circular redirect.")
        text = self._text_of(path)
        outer_folder, self._folder = self._folder, path.parent
        self._open_files.append(path.resolve())
        for number, words in statements(text):
            self._where = f"{path}, line {number}"
            self._take(words)
        self._open_files.pop()
        self._folder = self._folder if stay_there else outer_folder

    def _text_of(self, path: Path) -> str:
        text = read_text(path)
        self._files_read += 1
        self._characters_read += len(text)
        if (
            self._files_read > MAX_FILES
            or len(self._open_files) >= MAX_NESTING
            or self._characters_read > MAX_FILE_MB * 1_000_000
        ):
            raise self._problem(
                f"the model passes the limit of {MAX_FILES:,} files, {MAX_NESTING} deep and "
                f"{MAX_FILE_MB} MB in all. Import one feeder at a time."
            )
        return text

    def _take(self, words: list[Word]) -> None:
        if words[0].name:  # Line.L1.length=2, or length=2 for the object in hand
            target, _, name = words[0].name.rpartition(".")
            selected = Word("", self._quoted(target)) if target else None
            self._edit("edit", selected, self._expanded([Word(name, words[0].value), *words[1:]]))
            return
        command = resolve(words[0].text, command_names())
        first, *rest = self._expanded(words[1:]) or [Word("", "")]
        match command:
            case None:
                hint = did_you_mean(words[0].text, command_names()) or " Is this an OpenDSS file?"
                raise self._problem(f"'{words[0].text[:30]}' is not an OpenDSS command.{hint}")
            case "new" | "edit" | "batchedit" | "select":
                self._edit(command, Word("", first.value), [] if command == "select" else rest)
            case "more" | "m" | "~":
                self._edit("edit", None, [first, *rest])
            case "set" | "solve":
                self._set([first, *rest])
                if command == "solve":
                    self._give(SOLVE)
            case "redirect" | "compile":
                self.read(self._existing(first.text), stay_there=command == "compile")
            case "cd":
                self._folder = self._existing(first.text)
            case "buscoords" | "latlongcoords":
                self._read_coordinates(first.text, are_degrees=command == "latlongcoords")
            case "setbusxy":
                _place(self.script.xy, [first, *rest])
            case "var":
                self._variables |= {word.name.lower(): word.value for word in (first, *rest)}
            case "enable" | "disable" if first.text.lower().startswith(DEVICE_CLASSES):
                self._edit("edit", first, [Word("enabled", str(command == "enable"))])
            case _ if command in _COMMANDS:
                values = (Word("", word.value) for word in (first, *rest) if word.value)
                self._give(command, *values)
            case "clear" | "clearall":
                self.script.commands.clear()
                self.script.devices.clear()
            case "setkvbase":
                pass  # base voltages come from the transformers' ratings
            case _:
                self.script.skipped[command] = None

    def _expanded(self, words: list[Word]) -> list[Word]:
        """With the value of each `@variable`, which may have a bus's nodes after it."""
        for position, word in enumerate(words):
            if word.text.startswith("@"):
                name, dot, nodes = word.text.partition(".")
                if name.lower() not in self._variables:
                    raise self._problem(f"{name} has no value. Set it first, with var.")
                value = self._variables[name.lower()]
                if dot:
                    value = self._quoted(f"{Word('', value).text}.{nodes}")
                words[position] = Word(word.name, value)
        return words

    def _quoted(self, text: str) -> str:
        if '"' in text:
            raise self._problem(f"the name {text[:40]} has a quotation mark in it. Remove it.")
        return f'"{text}"'

    def _edit(self, verb: str, target: Word | None, words: list[Word]) -> None:
        name = target.text.lower() if target else self._active
        kind, _, own_name = name.partition(".")
        kind = "vsource" if kind == "circuit" else kind
        if kind not in property_names() or not own_name:
            raise self._problem(
                f"'{name[:40]}' does not name an object. Write Class.name, such as Line.L1."
                f"{did_you_mean(kind, property_names())}"
            )
        is_circuit = name.startswith("circuit.")
        self._active = "vsource.source" if is_circuit else name
        verb = "edit" if verb == "select" else verb
        if kind in _TIME_SERIES:
            # A snapshot does not use them, but other objects may name them.
            self.script.skipped[kind] = None
            if verb == "new" and kind != "monitor":
                self._give(verb, self._quoted(name))
        elif kind in DEVICE_CLASSES:
            self._edit_devices(verb, name, self._properties(kind, words))
        else:
            properties = self._properties(kind, words)
            self._give(verb, self._quoted(name), *properties)
            for word in properties:
                if kind == "line" and word.name == "units":
                    self.script.length_units[name] = word.text.lower()

    def _edit_devices(self, verb: str, name: str, properties: list[Word]) -> None:
        devices, kind = self.script.devices, name.partition(".")[0]
        if verb == "batchedit" and not name.endswith("..*"):
            self.script.skipped[f"batchedit {kind}"] = None
            return
        chosen = [n for n in devices if n.startswith(f"{kind}.")] if verb == "batchedit" else [name]
        for device in chosen:
            devices.setdefault(device, {}).update((w.name, w.text.lower()) for w in properties)

    def _properties(self, kind: str, words: list[Word]) -> list[Word]:
        """Each property under its full name, less those that reach outside the circuit."""
        names, position, kept = property_names()[kind], -1, []
        for word in words:
            following = names[position + 1] if position + 1 < len(names) else None
            name = resolve(word.name, names) if word.name else following
            if name is None:
                self.script.skipped[f"{kind}.{word.name or word.value}"[:40]] = None
                continue
            position = names.index(name)
            if (
                _REACHES_OUT.fullmatch(name)
                or (name == "action" and kind not in DEVICE_CLASSES)
                or "=" in word.value  # an array from a file: (file=...)
            ):
                self.script.skipped[f"{kind}.{name}"] = None
            elif name in _COUNTS and not 0 < (parse_number(word.text) or 0) <= _MOST_COUNTED:
                raise self._problem(f"{name} is '{word.text[:20]}'. Give 1 to {_MOST_COUNTED}.")
            elif word.text:
                kept.append(Word(name, word.value))
        return kept

    def _set(self, words: list[Word]) -> None:
        for word in words:
            option = resolve(word.name, option_names())
            if option in _OPTIONS and "=" not in word.value:
                self._give("set", Word(option, word.value))
            elif option == "datapath":
                self._folder = self._find(word.text) or self._folder
            elif word.value and option not in _LIMITS_OF_OUR_OWN:
                self.script.skipped[f"set {option or word.name or word.value}"[:40]] = None

    def _read_coordinates(self, name: str, *, are_degrees: bool) -> None:
        path = self._find(name)
        if path is None:
            self.script.warnings.append(f"{self._where}: the coordinates in {name} are missing.")
            return
        for _, words in statements(self._text_of(path)):
            _place(self.script.lat_lon if are_degrees else self.script.xy, words)

    def _find(self, name: str) -> Path | None:
        """Models are written on Windows: with backslashes, and in any letter case."""
        found = self._folder
        try:
            for part in Path(name.replace("\\", "/")).parts:
                if (found / part).exists():
                    found /= part
                    continue
                wanted = (part.lower(), f"{part.lower()}.dss")
                found = min(entry for entry in found.iterdir() if entry.name.lower() in wanted)
        except (OSError, ValueError):
            return None
        return found

    def _existing(self, name: str) -> Path:
        path = self._find(name)
        if path is None:
            raise self._problem(
                f"there is no '{name}' in the folder {self._folder.absolute()}. Keep the model's "
                "folders together, and give paths relative to the script."
            )
        return path

    def _give(self, *words: str | Word) -> None:
        self.script.commands.append((self._where, " ".join(map(str, words))))

    def _problem(self, what: str) -> InputError:
        return InputError(f"{self._where}: {what}")


def _place(places: dict[str, tuple[float, float]], words: list[Word]) -> None:
    if len(words) >= 3:
        first, second = parse_number(words[1].text), parse_number(words[2].text)
        if first is not None and second is not None and (first, second) != (0, 0):
            places[words[0].text.lower()] = first, second
