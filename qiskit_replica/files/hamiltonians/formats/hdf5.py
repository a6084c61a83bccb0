"""HamLib's HDF5 files: each Hamiltonian is a data set of text, in groups of any depth."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from qiskit_replica._extras import import_extra
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.hamiltonians.keys import choose_key
from qiskit_replica.files.limits import FILE_BYTES
from qiskit_replica.files.text import decode, quoted, shortened


def read_data_set(name: str, key: str | None) -> tuple[str, str, int | None]:
    """The only data set of text in the file ``name``, or the only one under ``key``.

    Returns its text, what messages call it, and its ``nqubits`` attribute if it has one.
    """
    h5py = import_extra("h5py", "hdf5")
    paths: list[str] = []

    def note(path: str, node: Any) -> None:
        # Visiting follows no links, and external storage is left out, so no other file is read.
        is_text = isinstance(node, h5py.Dataset) and h5py.check_string_dtype(node.dtype)
        if is_text and node.shape is not None and not (node.external or node.is_virtual):
            paths.append(str(path))

    try:
        with h5py.File(name, "r") as file:
            file.visititems(note)
            if not paths:
                raise ReplicaError(
                    f"{name} is an HDF5 file with no data set of text. Store the Hamiltonian as "
                    "HamLib does, as one string such as '0.5 [X0 Z2] + 1.0 [Z1]'."
                )
            # HamLib's own listings write a key as /a/b or /a/b/, and h5py also takes ./a/b.
            wanted = (key or "").removeprefix("./").strip("/") or None
            path = paths[choose_key(paths, wanted, "/", name)]
            where = f"{name}, key {quoted(path)}"
            data_set = file[path]
            FILE_BYTES.check(data_set.nbytes, where)
            lines = np.ravel(np.asarray(data_set[()], dtype=object)).tolist()
            width = data_set.attrs.get("nqubits")
    except (OSError, KeyError, RuntimeError) as error:
        raise ReplicaError(
            f"{name} cannot be read as HDF5: {shortened(str(error), length=120)}. "
            "Check that it was saved or downloaded in full, and that no program is writing it."
        ) from None
    FILE_BYTES.check(sum(map(len, lines)), where)
    stated_width = int(width) if isinstance(width, Integral) and int(width) > 0 else None
    return decode(b"\n".join(lines), where), where, stated_width
