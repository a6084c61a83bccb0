import json
import re
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, random_pauli_list

from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.files import load_hamiltonian

TERMS = [("ZZI", 0.5), ("IXY", -1.25), ("III", 0.002)]
JSON = '{\n"ZZI": 0.5,\n"IXY": -1.25,\n"III": 0.002\n}'
CSV = "Modèle,\nlabel,coefficient\nZZI,0.5\nIXY,-1.25\nIII,0.002\n"
OPENFERMION = "QubitOperator:\n(0.5+0j) [Z1 Z2] +\n-1.25 [Y0 X1] +\n0.002 []\n"


@pytest.mark.parametrize("text", [JSON, CSV, OPENFERMION], ids=["json", "csv", "openfermion"])
def test_encodings_and_line_ends(write, encode, text):
    assert load_hamiltonian(write(encode(text))).to_list() == TERMS


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(TERMS),
        json.dumps([pair[::-1] for pair in TERMS]),
        '{"zzi": "0.5", " IXY ": "(-1.25+0j)", "III": 2e-3}',
        '{"Z1 Z2": 0.5, "Y0X1": -1.25, "I": 0.002}',
        f'{{"x": [0.0], "atoms": [{{"name": "H", "x": 0, "z": 1}}], "a": {{"b": {JSON}}}}}',
        "ZZI 0.5\nIXY\t(-1.25+0j)\n  III   +2D-3",
        "0.5 ZZI\n-1.25 IXY\n.002 III",
        "0.5 * ZZI\n- 1.25 * IXY\n+ 0.002*III",
        "0.5 Z1 Z2\n-1.25 X1 Y0\n0.002 I",
        "sep=;\nPauli;Wert;\nzzi;0,5;\n;;\nixy;-1,250;\n\niii;2,0E-03;\n",
        "0,5\tZZI\n\N{MINUS SIGN}1,25\tIXY\n0,002\tIII",
        '"ZZI","0,5"\n"IXY","-1,25"\n"",""\n"III","0,002"',
        "XY model on 3 sites\n=====\n# J = 0.5\nZZI: 0.5 # bond\nIXY: -1.25\nIII: 0.002",
        "H2 at 0.75 Angstrom\nExported 2024-01-05 10:30\nZZI 0.5\nIXY -1.25\nIII 0.002",
        "# As in [X0]\nZZI 0.5\nIXY -1.25\nIII 0.002",
        "0.5 [z2 z1] + -1.25 [Y0 X1] + 2e-3 []",
        "0.5 [Z1 Z2] - 1.25 [Y0 X1]\n+ (0.002+0j) [ ]",
    ],
)
def test_spellings_give_the_same_terms_in_the_same_order(write, text):
    assert load_hamiltonian(write(text)).to_list() == TERMS


def test_the_examples_of_the_manual(write):
    page = (Path(__file__).parents[3] / "docs" / "files.md").read_text(encoding="utf-8")
    table = page.partition("| Form |")[2].partition("\n\n")[0]
    examples = re.findall(r"`([^`]+)`", table)
    assert len(examples) == 14
    for text in examples + re.findall(r"```text\n(.*?)```", page, re.DOTALL):
        assert load_hamiltonian(write(text)).to_list() == [("XIZ", 0.5)]


def test_random_operator_against_qiskits_own_reading(write):
    labels = random_pauli_list(9, 50, seed=3, phase=False).to_labels()
    expected = SparsePauliOp(labels, np.random.default_rng(3).normal(size=50))
    dense = "\n".join(f"{label} {value}" for label, value in expected.to_list())
    sparse = " +\n".join(
        f"{value} [{' '.join(map('{}{}'.format, letters, qubits))}]"
        for letters, qubits, value in expected.to_sparse_list()
    )
    for text in (dense, sparse):
        found = load_hamiltonian(write(text))
        assert found.paulis == expected.paulis
        assert np.array_equal(found.coeffs, expected.coeffs)


@pytest.mark.parametrize(
    "text", ['{"X": 1, "Z": 2, "X": -1}', "X 1\nZ 2\nX -1", "[X0] + 2 [Z0] - [X0]"]
)
def test_repeated_labels_stay_apart(write, text):
    assert load_hamiltonian(write(text)).to_list() == [("X", 1), ("Z", 2), ("X", -1)]


def test_keys(write):
    path = write('{"paired": {"Z": 1}, "full": {"0.75": [["XX", 2]]}, "energy": -1.1}')
    with pytest.raises(ReplicaError, match=r"'paired' and under 'full\.0\.75'.*key= to"):
        load_hamiltonian(path)
    assert load_hamiltonian(path, key="paired").to_list() == [("Z", 1)]
    assert load_hamiltonian(path, key="full").to_list() == [("XX", 2)]
    assert load_hamiltonian(path, key="full.0.75").to_list() == [("XX", 2)]
    with pytest.raises(ReplicaError, match="key 'energy', only under 'paired'"):
        load_hamiltonian(path, key="energy")
    with pytest.raises(ReplicaError, match="Leave out key="):
        load_hamiltonian(write("Z 1"), key="paired")


def test_a_member_that_looks_like_a_term_is_neither_dropped_nor_in_the_way(write):
    path = write('{"Z": 3, "terms": {"XX": 2}}')
    with pytest.raises(ReplicaError, match="at the top and under 'terms'"):
        load_hamiltonian(path)
    assert load_hamiltonian(path, key="terms").to_list() == [("XX", 2)]


def test_num_qubits(write):
    assert load_hamiltonian(write("XZ 1"), num_qubits=np.int64(3)).to_list() == [("IXZ", 1)]
    assert load_hamiltonian(write("2 []"), num_qubits=2).to_list() == [("II", 2)]
    with pytest.raises(ReplicaError, match="line 2: this term needs 6 qubits"):
        load_hamiltonian(write("1 [X0] +\n1 [Z5]"), num_qubits=5)
    for bad in (0, 2.0, True, "3"):
        with pytest.raises(ReplicaError, match="whole number, 1 or more"):
            load_hamiltonian(write("Z 1"), num_qubits=bad)


def test_rounding_noise_in_the_imaginary_part_is_accepted(write):
    assert load_hamiltonian(write("Z (1+1e-17j)")).to_list() == [("Z", 1 + 1e-17j)]


@pytest.mark.parametrize(
    "line",
    [
        "ZQ 0.5",
        "0.5 ZQ",
        "Z Z 1",
        "ZZ",
        "0.5",
        "ZZ,",
        "ZZ n/a",
        "zz not measured",
        "ZZ #REF!",
        "ZZ nan",
        "-inf ZZ",
        "ZZ 1e999",
        "ZZ 0.5x",
        "ZZ O.5",
        "ZZ 1_0",
        "ZZ 1 234",
        "ZZ (0.5)",
        "ZZ (1,0)",
        "ZZ 50%",
        "ZZ 0.5 0.1",
        "ZZ,0,5",
        "0,5,ZZ",
        "0,ZZ,0.5",
        "-ZZ 1",
        "offset 2",
        "#DIV/0!\tZZ",
        "core energy,0.5",
        "core energy;-3",
        "3,core energy",
        "nuclear repulsion 0.7",
    ],
)
@pytest.mark.parametrize("position", [0, 1, 2])
def test_a_damaged_line_is_never_skipped(write, line, position):
    lines = ["XI 1", "IX 2"]
    lines.insert(position, line)
    with pytest.raises(ReplicaError, match=f"line {position + 1}: "):
        load_hamiltonian(write("\n".join(lines)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("II 1\nXY 0.02j", "line 2 .*not Hermitian: its term Y0 X1"),
        ("X;1,234\nZ;2", r"line 1: '1,234' could mean 1\.234 or 1234"),
        ("X;0,5\nZ;1.234", r"'0,5' has a comma, and '1\.234' has a point"),
        ('X,"1,234.5"', "no thousands separator"),
        ("XX 1\nZ 1", "line 2: the label 'Z' has length 1"),
        ("X0 1\nZZ 1", "line 2: .*no qubit numbers"),
        ("label,coefficient\n", "holds no Pauli terms"),
        ("OPENQASM 2.0;", "holds a circuit"),
        ("1 [X0] +\n", "line 1: .*cut short"),
        ("1 [X0] +\n2 [Z", "line 2: .*not a term"),
        ("1 [Q0] +\n2 [Z1]", "line 1: "),
        ("1 [X0 Z0]", "names a qubit twice"),
        ("FermionOperator:\n1 [0^ 1]", "line 2: .*jordan_wigner"),
        ("2 []", "Pass num_qubits="),
        ('{\n"X": 1,\n"Z": 0,5}', "line 3: invalid JSON"),
        ("{X0 1}", "line 1: invalid JSON"),
        ('// note\n{"X": 1}', "line 1: invalid JSON"),
        ("{}", "holds no Pauli terms"),
        ("[]", "holds no Pauli terms"),
        ('{"X": 1, "Q": 2}', "term 2: 'Q' is not a Pauli label"),
        ('{"X": 1, "Z": NaN}', r"term 2 \(Z\): the coefficient nan"),
        ('{"X": true}', "coefficient True"),
        ('{"X": null}', "coefficient None"),
        ('{"X": 1, "Z": [1, 0, 0]}', r"coefficient \[1, 0, 0\]"),
        ('{"X": 1' + "0" * 400 + "}", "not a finite number"),
        ('[["X", 1], ["Z", 1, 0]]', "term 2: .*not a pair"),
        ('{"h": {"X": 1}, "h": {"Z": 1}}', "2 Hamiltonians.*key of its own"),
        ('{"a": {"X": 1}, "b": {"Z": "?", "Q": 1}}', "2 Hamiltonians"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_cause(write, text, message):
    with pytest.raises(ReplicaError, match=message):
        load_hamiltonian(write(text))


@pytest.mark.parametrize(
    "text",
    ["1 [X1000000000]", "1 [X" + "9" * 5000 + "]", "1 [X99999]\n" * 10_001, "[" * 100_000],
    ids=["qubit", "digits", "letters", "nesting"],
)
def test_small_files_that_ask_for_too_much(write, text):
    with pytest.raises(SizeLimitError):
        load_hamiltonian(write(text))
