"""The device that the flags describe. Nothing here contacts a service."""

from __future__ import annotations

import os
import re
from argparse import Namespace

from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import CouplingMap, Target

from qiskit_replica._extras import import_extra
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.limits import QUBITS
from qiskit_replica.files.text import decode, quoted, read_bytes


def device_from_flags(arguments: Namespace) -> Target | None:
    """That of ``--backend``, or of ``--coupling-map`` and ``--basis-gates``, if there is one."""
    parts = arguments.coupling_map, arguments.basis_gates
    if parts == (None, None):
        return None if arguments.backend is None else _fake_target(arguments.backend)
    if None in parts or arguments.backend is not None:
        raise ReplicaError("Give either --backend, or both --coupling-map and --basis-gates.")
    names, known = arguments.basis_gates.replace(",", " ").split(), get_standard_gate_name_mapping()
    for name in names:
        if name not in known or known[name].num_qubits > 2:
            raise ReplicaError(
                f"--basis-gates has {quoted(name)}, which is no standard gate on one or two "
                "qubits. Give names such as cz,rz,sx,x."
            )
    names = list(dict.fromkeys([*names, "measure"]))
    return Target.from_configuration(names, coupling_map=_coupling_map(arguments.coupling_map))


def _fake_target(name: str) -> Target:
    provider = import_extra("qiskit_ibm_runtime.fake_provider", "test")
    backend = getattr(provider, name, None)
    if not (name.startswith("Fake") and hasattr(backend, "target") and callable(backend)):
        raise ReplicaError(
            f"--backend is {quoted(name)}, which is no fake backend of qiskit-ibm-runtime. Give "
            "the name of a class there, such as FakeFez."
        )
    return backend().target


def _coupling_map(given: str) -> CouplingMap:
    text = decode(read_bytes(given), given) if os.path.exists(given) else given
    qubits = [int(number) for number in re.findall(r"\d{1,9}", text)]
    pairs = list(zip(qubits[::2], qubits[1::2], strict=False))
    shape = re.sub(r"\s", "", re.sub(r"\d{1,9}", "0", text))
    is_pairs = re.fullmatch(r"0-0(,0-0)*|\[\[0,0\](,\[0,0\])*\]", shape)
    if not is_pairs or any(first == second for first, second in pairs):
        raise ReplicaError(
            f"--coupling-map is {quoted(given)}. Give pairs of different qubits as 0-1,1-2 or "
            "[[0, 1], [1, 2]], or a file that holds them."
        )
    QUBITS.check(max(qubits) + 1, "--coupling-map")
    return CouplingMap(list(dict.fromkeys(pairs)))
