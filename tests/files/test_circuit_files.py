import io
import os
import re
import struct

import numpy as np
import openqasm3
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import QDrift

from qiskit_replica import find_period
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.files import holds_circuit, limits, load_circuit, load_hamiltonian

QASM2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
QASM3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


def step():
    circuit = QuantumCircuit(3)
    circuit.sx(0)
    circuit.swap(0, 2)
    circuit.rzz(0.6, 0, 1)
    circuit.rzx(0.2, 1, 2)
    circuit.p(0.1, 2)
    return circuit


def as_qpy(circuits, **options):
    stream = io.BytesIO()
    qpy.dump(circuits, stream, **options)
    return stream.getvalue()


def with_qdrift():
    gate = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), synthesis=QDrift(seed=1))
    return QuantumCircuit(1).compose(gate)


def assert_same_unitary(found, expected):
    np.testing.assert_allclose(Operator(found).data, Operator(expected).data, rtol=0, atol=1e-14)


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
def test_qasm_however_it_is_saved(write, encode, dumps):
    path = write(encode("// Trotter step, by André\n" + dumps(step())))
    assert holds_circuit(path)
    assert_same_unitary(load_circuit(path), step())


@pytest.mark.parametrize("version", range(qpy.QPY_COMPATIBILITY_VERSION, qpy.QPY_VERSION + 1))
def test_qpy_keeps_phase_and_parameters(write, version):
    circuit = step()
    circuit.global_phase = 0.25
    circuit.rx(Parameter("t"), 0)
    path = write(as_qpy(circuit, version=version), "misnamed.qasm")
    assert holds_circuit(path)
    assert load_circuit(path) == circuit


@pytest.mark.parametrize(
    "text",
    [
        'include "qelib1.inc";\nqreg q[1];\nrx(0.5) q[0];',
        'include "stdgates.inc";\nqubit q;\nrx(0.5) q;',
        "/* OPENQASM 3.0;\n*/ OPENQASM 2.0; qreg p[1]; rx(1/2) p; // qreg big[1000000000];",
        QASM3 + "rx(2/2 * 1.0/2) $0;",
        QASM2 + "// gate rx(t) a { }\nqreg q[1]; rx(0.5) q;",
    ],
)
def test_spellings_of_one_rotation(write, text):
    expected = QuantumCircuit(1)
    expected.rx(0.5, 0)
    assert_same_unitary(load_circuit(write(text)), expected)


@pytest.mark.parametrize("gate", ["rzz", "crz", "swap"])
@pytest.mark.parametrize("included", [False, True])
def test_the_files_own_definition_wins(write, gate, included):
    definition = f"gate {gate}(t) a, b {{\n  rx(2 * t) b; // not the usual one\n}}\n"
    if included:
        write(definition.encode("utf-16"), "gates.inc")
        definition = 'include "gates.inc";\n'
    expected = QuantumCircuit(2)
    expected.rx(0.6, 1)
    path = write(f"{QASM2}{definition}qreg q[2];\n{gate}(0.3) q[0], q[1];")
    assert_same_unitary(load_circuit(path), expected)


def test_qasm3_gate_arguments_bind_in_declared_order(write):
    text = (
        QASM3 + "gate turn(theta, p, unused) a { rx(theta) a; p(p) a; }\n"
        "gate outer(z, b) a { turn(z, 2 * b, 0) a; gphase(b); }\nqubit q;\nouter(0.1, 0.4) q;"
    )
    expected = QuantumCircuit(1, global_phase=0.4)
    expected.rx(0.1, 0)
    expected.p(0.8, 0)
    assert_same_unitary(load_circuit(write(text)), expected)


def test_a_body_that_fails_deep_inside_is_refused_when_it_is_read(write):
    text = QASM2 + "gate f(t) a { rx(1/t) a; } gate g a { f(0) a; } qreg q[1]; g q;"
    with pytest.raises(ReplicaError, match=r"At 'g'.*cannot build 'f'"):
        find_period(load_circuit(write(text)))


def test_qasm3_inputs_and_loops(write):
    text = QASM3 + "input float dt;\nqubit q;\nfor int k in [0:4] { rx(dt / 2) q; }"
    circuit = load_circuit(write(text))
    assert [parameter.name for parameter in circuit.parameters] == ["dt"]
    assert len(circuit[0].operation.params[0]) == 5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (bytes(range(256)), "binary"),
        (b"\x1f\x8b\x08\x00", "gzip. Unpack"),
        ("ZZ 0.3", "holds no circuit"),
        ("OPENQASM 4.0;", "OpenQASM '4.0' is not a known version"),
        (QASM2 + "qreg q[1];\nfoo q[0];", r"line 4: 'foo' is not defined.*foo q\[0\];"),
        (QASM2 + "qreg q[1];\nrx(0.1) q[3];", "line 4: index 3"),
        (QASM2 + "qreg q[1];\nrx(0.1", "line 4"),
        (QASM2 + "qreg q[1];\nrx(1e999) q;", "rx.*not finite"),
        (QASM2 + "qreg q[1];\ngate g(t) a { rx(1/t) a; }\ng(0) q;", "g.*cannot be evaluated"),
        (QASM2 + 'include "absent.inc";', "line 3: .*absent.inc does not exist"),
        (QASM3 + "qubit q;\nrx(0.1 q;", "line 4: syntax error"),
        (QASM3 + "qubit q;\nrx(0.1) q", "line 4: syntax error"),
        (QASM3 + "qubit q;\n` q;", "line 4: token recognition"),
        (QASM3 + "qubit q;\nfoo q;", "line 4: gate 'foo' is not defined"),
        (QASM3 + "qubit[2] q;\ncx q[0], q[0];", "line 4: duplicate"),
        (QASM3 + "qubit q;\nh q;\n\nh r;\nh q;", "line 6: Undefined symbol 'r'"),
        (QASM3 + "qubit q;\nh q;\nh q;\nfoo q;", "line 6: gate 'foo'"),
        (QASM3 + "qubit q;\nrx(1/2) q;", r"line 4: .*Write 1\.0/2"),
        (QASM3 + "qubit q;\nrx(1e999) q;", "rx.*not finite"),
        (QASM3 + "qubit q;\nrx(-(1/2) * pi) q;", r"line 4: .*Write 1\.0/2"),
        (as_qpy([step(), step()]), "holds 2 circuits"),
        (as_qpy(with_qdrift()), r"QDrift.*decompose\(\).*target"),
        (as_qpy([]), "holds 0 circuits"),
        (as_qpy(step())[:12], "cut short"),
        (as_qpy(step())[:-30], "cut short"),
        (b"QISKIT\xfa" + as_qpy(step())[7:], "QPY version 250"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_files_are_refused_briefly_and_quietly(write, capfd, content, message):
    path = write(content)
    with pytest.raises(ReplicaError, match=message) as caught:
        load_circuit(path)
    assert str(path) in str(caught.value)
    assert len(str(caught.value).replace(str(path.parent), "")) < 300
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "text",
    [
        QASM2 + "qreg q[1000000000];",
        QASM2 + "qreg q // wide\n[1000000000];",
        QASM2 + "creg c[" + "9" * 5000 + "];",
        QASM2 + "qreg a[60000]; qreg b[60000];",
        QASM2 + "qreg q[100000];" + "h q;" * 101,
        QASM2 + 'include "input";',
        QASM3 + "qubit[1000 * 1000 * 1000] q;",
        QASM3 + "bit[1000000000] c;",
        QASM3 + "x $1000000000;",
        QASM3 + "qubit q; rx(" + "-" * 2000 + "1" + ") q;",
    ],
    ids=range(10),
)
def test_small_files_that_ask_for_too_much(write, text):
    with pytest.raises(SizeLimitError):
        load_circuit(write(text))


def test_qasm3_counts_statements_on_whole_registers(write, monkeypatch):
    monkeypatch.setattr(limits.OPERATIONS, "most", 25)
    with pytest.raises(SizeLimitError, match=r"line 6: .*30 operations, and the limit is 25"):
        load_circuit(write(QASM3 + "qubit[10] q;\nh q;\nh q[0:9];\nh q;"))


def test_the_sample_of_qdrift_can_be_saved_as_advised(write):
    sample = with_qdrift().decompose()
    assert_same_unitary(load_circuit(write(as_qpy(sample))), sample)


def test_qpy_that_declares_a_billion_qubits(write):
    counts = struct.pack("!II", 3, 0)
    data = as_qpy(step()).replace(counts, struct.pack("!II", 10**9, 0), 1)
    with pytest.raises(SizeLimitError, match="1,000,000,000 qubits"):
        load_circuit(write(data))


@pytest.mark.parametrize("read", [load_circuit, load_hamiltonian, holds_circuit])
def test_paths_that_hold_nothing_to_read(write, tmp_path, read):
    with pytest.raises(ReplicaError, match="does not exist"):
        read(tmp_path / "absent")
    with pytest.raises(ReplicaError, match="is a directory"):
        read(tmp_path)
    with pytest.raises(ReplicaError, match="of type int"):
        read(0)
    with pytest.raises(ReplicaError, match="not the contents"):
        read(QASM2)
    os.truncate(large := write(""), limits.FILE_BYTES.most + 1)
    with pytest.raises(SizeLimitError, match="256,000,001 bytes"):
        read(large)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_does_not_block(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ReplicaError, match="pipe"):
        load_circuit(tmp_path / "pipe")


def test_plain_calls_skip_the_slow_parser_and_read_the_same(write, monkeypatch):
    text = QASM3 + (
        "input float dt;\nqubit[3] q; qubit a; bit c;\ngate g(x0) b { rx(x0) b; h b; }\n"
        + "rx(-3*pi / 4) q[0]; g(2.5e-3) a;U(1, 2., -1E2)q[1] ;\n\ncx q[2],a;\nh q;\n" * 10
        + "rz(dt/2) a; rz(1 + dt) a; inv @ s a; reset a; barrier q; c = measure a;\n"
        + "for int k in [1:2] { rx(k * 0.1) a; x a; }\nif (c) x a; else y a;\nz a;"
    )
    expected = qasm3.loads(text)
    parsed = []
    parse = openqasm3.parse
    monkeypatch.setattr(openqasm3, "parse", lambda source: parsed.append(source) or parse(source))
    dumped = [qasm3.dumps(circuit) for circuit in (load_circuit(write(text)), expected)]
    # Qiskit numbers loop variables across circuits.
    assert len({re.sub(r"_loop_i_\d+", "k", text) for text in dumped}) == 1
    assert parsed[0].count(";") < 25


def test_oversized_qasm3(write, monkeypatch):
    monkeypatch.setattr(limits.QASM3_PARSED, "most", 50)
    monkeypatch.setattr(limits.QASM3_LENGTH, "most", 1000)
    assert len(load_circuit(write(QASM3 + "x $0;" * 100))) == 100
    with pytest.raises(SizeLimitError, match="other than plain gate calls"):
        load_circuit(write(QASM3 + "reset $0;" * 50))
    with pytest.raises(SizeLimitError, match=r"characters .* as QPY"):
        load_circuit(write(QASM3 + "\n" * 1000))


@pytest.mark.parametrize(
    "text",
    ["QISKIT labels\nZZ 1", "qubit operator;\nZZ;1", '{"from": "OPENQASM 2.0;"}', "0.5 [Z0]"],
)
def test_hamiltonians_are_not_circuits(write, text):
    assert not holds_circuit(write(text))
