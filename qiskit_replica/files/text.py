"""From a path to clean text, and the pieces of messages that point into it."""

from __future__ import annotations

import codecs
import os
import re
import stat

from qiskit_replica._display import printable
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.limits import FILE_BYTES

FilePath = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_HDF5_SIGNATURE = b"\x89HDF"
_CONTAINERS = (
    (b"PK\x03\x04", "a zip archive or a spreadsheet. Unpack it, or save the sheet as CSV"),
    (b"\x1f\x8b", "compressed with gzip. Unpack it first"),
    (_HDF5_SIGNATURE, "an HDF5 file. If it holds Hamiltonians, read it with load_hamiltonian"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_SAMPLE_BYTES = 200  # Enough of a file's start to recognize UTF-16, even after an accented title.
_QUOTED_LENGTH = 60  # A value of this length leaves room on its line for the message around it.


def file_name(path: FilePath) -> str:
    """The path as a string."""
    if not isinstance(path, str | os.PathLike):
        raise ReplicaError(
            f"The path is of type {type(path).__name__}. Pass a string or a pathlib.Path."
        )
    name = os.fsdecode(path)
    if not name or "\0" in name or "\n" in name:
        raise ReplicaError(f"{quoted(name)} is not a file name. Pass a path, not the contents.")
    return name


def read_bytes(name: str) -> bytes:
    """The contents of a regular file that is within the size limit."""
    try:
        status = os.stat(name)
        if stat.S_ISDIR(status.st_mode):
            raise ReplicaError(f"{name} is a directory. Name a file inside it.")
        if not stat.S_ISREG(status.st_mode):
            # Opening a pipe can block for ever, and a device need not end.
            raise ReplicaError(f"{name} is a pipe or a device. Save its contents to a file first.")
        FILE_BYTES.check(status.st_size, name)
        with open(name, "rb") as file:
            return file.read()
    except FileNotFoundError:
        raise ReplicaError(f"{name} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise ReplicaError(
            f"{name} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None


def is_hdf5(name: str) -> bool:
    """Whether ``name`` is an HDF5 file, of any size. An unreadable file is not."""
    if not os.path.isfile(name):
        return False
    try:
        with open(name, "rb") as file:
            return file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    except OSError:
        return False


def decode(data: bytes, name: str) -> str:
    """The text in ``data``, with Unix line ends and no byte-order mark."""
    for signature, advice in _CONTAINERS:
        if data.startswith(signature):
            raise ReplicaError(f"{name} is {advice}.")
    # All the data are ASCII, so a code page need not be guessed: a stray byte is harmless in a
    # comment, and anywhere else its replacement character is a syntax error on the right line.
    text = data.decode(_encoding(data), errors="replace")
    text = text.replace("\ufeff", "").replace("\xa0", " ").removesuffix("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        raise ReplicaError(
            f"{name} is a binary or damaged file: line {line_of(text, control.start())} holds the "
            f"control character {control[0]!r}. Save it again as plain text."
        )
    if not text or text.isspace():
        raise ReplicaError(f"{name} is empty. Check that it was saved in full.")
    return text


def _encoding(data: bytes) -> str:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding
    # Without a mark, UTF-16 still shows: every other byte of ASCII text is zero.
    even, odd = data[0:_SAMPLE_BYTES:2], data[1:_SAMPLE_BYTES:2]
    if all(even) and 2 * odd.count(0) > len(odd):
        return "utf-16-le"
    if all(odd) and 2 * even.count(0) > len(even):
        return "utf-16-be"
    return "utf-8"


def line_of(text: str, position: int) -> int:
    """The number, from 1, of the line that holds ``text[position]``."""
    return text.count("\n", 0, position) + 1


def shortened(text: str, length: int = _QUOTED_LENGTH) -> str:
    """``text`` cut to ``length``, without characters that could steer a terminal."""
    return printable(text if len(text) <= length else text[: length - 3] + "...")


def quoted(value: object) -> str:
    """A value from a file, short enough for a message."""
    return f"'{shortened(value)}'" if isinstance(value, str) else shortened(repr(value))
