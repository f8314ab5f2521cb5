"""Read a user's text file, detecting its encoding and compression."""

import codecs
import gzip
import io
import logging
import zlib
from pathlib import Path

from twin.errors import InputError, did_you_mean

MAX_FILE_MB = 500
"""The most that one file may hold, on disk or unpacked."""

_GZIP_MARK = b"\x1f\x8b"
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Office file",
    b"%PDF-": "a PDF file",
}
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE_BYTES = 2048
_AS_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="backslashreplace")
    for byte in range(128, 256)
}


def read_text(path: Path, *, max_mb: int = MAX_FILE_MB) -> str:
    """The file's text, with no byte-order mark and with `\\n` at the end of each line.

    A gzip file is unpacked. UTF-8, UTF-16 and UTF-32 are told by their bytes, and anything
    else is read as Windows-1252, with a warning. Raises `InputError` for a file that is missing,
    unreadable, larger than `max_mb` or not text.
    """
    data = read_bytes(path, max_mb=max_mb)
    if data.startswith(_GZIP_MARK):
        data = _unpack(data, path, max_mb)
    text = _decode(data, path).replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path}: this is not a text file. Save it as text, in UTF-8.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path, *, max_mb: int = MAX_FILE_MB) -> bytes:
    """The file's bytes as they are on disk, with the checks and errors of `read_text`."""
    most_bytes = max_mb * 1_000_000
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if path.stat().st_size <= most_bytes:
            with path.open("rb") as file:
                data = _read_up_to(file, most_bytes)
            if data is not None:
                return data
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(describe_missing(path)) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: the file cannot be read ({reason}).") from None
    raise InputError(
        f"{path}: the file is larger than the limit of {max_mb} MB. Cut it to the part you need."
    )


def describe_missing(path: Path) -> str:
    """The problem to report for a path that does not exist, with the nearest name beside it."""
    if "\\" in path.name:
        return f"{path}: there is no such file. Write the path with / between its folders."
    try:
        entries = list(path.parent.iterdir())
    except OSError:
        return f"{path}: there is no such file, and no folder {path.parent}. Check the path."
    # A shared ending alone would make any two short names look alike.
    names = [entry.name for entry in entries if did_you_mean(path.stem, [entry.stem])]
    return f"{path}: there is no such file.{did_you_mean(path.name, names) or ' Check the path.'}"


def _read_up_to(file: io.BufferedIOBase, most_bytes: int) -> bytes | None:
    """Everything in the stream, or None as soon as it passes `most_bytes`."""
    chunks, size = [], 0
    while chunk := file.read(1 << 22):
        size += len(chunk)
        if size > most_bytes:
            return None
        chunks.append(chunk)
    return b"".join(chunks)


def _unpack(data: bytes, path: Path, max_mb: int) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            unpacked = _read_up_to(file, max_mb * 1_000_000)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip file is damaged or cut short. Get it again.") from None
    if unpacked is None:
        raise InputError(
            f"{path}: the file unpacks to more than the limit of {max_mb} MB. "
            "Cut it to the part you need."
        )
    return unpacked


def _decode(data: bytes, path: Path) -> str:
    for mark, kind in _NOT_TEXT.items():
        if data.startswith(mark):
            raise InputError(f"{path}: this is {kind}, not text. Unpack it, or save it as CSV.")
    encoding = _wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(
                f"{path}: the {encoding.upper()} text is damaged. Save it again, in UTF-8."
            ) from None
    # Byte by byte, since a UTF-8 file may have had text added by an older program.
    text = data.decode("utf-8", errors="surrogateescape")
    logging.getLogger(__name__).warning(
        "Warning: %s is not all UTF-8, so the rest is read as Windows-1252. "
        "If names come out wrong, save it as UTF-8.",
        path,
    )
    return text.translate(_AS_WINDOWS_1252)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in most odd or most even bytes.
    sample = data[:_SAMPLE_BYTES]
    even_zeros, odd_zeros = sample[0::2].count(0), sample[1::2].count(0)
    if odd_zeros > len(sample) / 4 > even_zeros:
        return "utf-16-le"
    if even_zeros > len(sample) / 4 > odd_zeros:
        return "utf-16-be"
    return None
