"""Import networks from users' files, and export them as editable tables."""

from pathlib import Path

from scenarios.readers.network.matpower import read_matpower
from scenarios.readers.network.opendss.balanced import read_opendss
from scenarios.readers.network.pandapower_net import read_pandapower
from scenarios.readers.network.reading import NetworkReading
from scenarios.readers.network.tables import read_folder
from scenarios.readers.network.workbook import read_workbook
from scenarios.readers.text import describe_missing
from twin.errors import InputError, listing

_READERS = {
    ".xlsx": read_workbook,
    ".xlsm": read_workbook,
    ".json": read_pandapower,
    ".m": read_matpower,
    ".dss": read_opendss,
}


def read_network(path: Path) -> NetworkReading:
    """Read a folder of tables, a workbook, or a pandapower, MATPOWER or OpenDSS file.

    Raises `InputError` for a file that cannot be used, and `MissingExtraError` for an OpenDSS
    model without that extra. Nothing in a file is ever run.
    """
    try:
        if path.is_dir():
            _refuse_folder_of_models(path)
            return read_folder(path)
        if not path.exists():
            raise InputError(describe_missing(path))
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}).") from None
    if not is_network_file(path):
        raise InputError(
            f"{path}: this is not a kind of network that Stormtwin reads. Name the folder that "
            "holds buses.csv, lines.csv and sources.csv, or a workbook (.xlsx), or a pandapower "
            "(.json), MATPOWER (.m) or OpenDSS (.dss) file."
        )
    try:
        return _READERS[_suffix(path)](path)
    except ArithmeticError:
        raise InputError(
            f"{path}: a rating is zero, or a number is too large to work with. Check the voltages "
            "and the ratings."
        ) from None


def is_network_file(path: Path) -> bool:
    """Whether `read_network` takes a file of this name."""
    return _suffix(path) in _READERS


def is_opendss(path: Path) -> bool:
    """Whether `read_network` takes this for an OpenDSS master file."""
    return _suffix(path) == ".dss" and not path.is_dir()


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _refuse_folder_of_models(folder: Path) -> None:
    entries = sorted(
        folder.iterdir(), key=lambda entry: ("master" not in entry.name.lower(), entry)
    )
    models = [entry.name for entry in entries if is_network_file(entry)]
    if models and not any(entry.name.lower().startswith("buses.") for entry in entries):
        raise InputError(
            f"{folder}: it has no buses.csv. To read a model in it, name the file: "
            f"{listing(models)}."
        )
