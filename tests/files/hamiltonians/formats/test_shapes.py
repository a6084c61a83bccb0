"""JSON and Python data, in each shape that people dump a Hamiltonian in."""

import json
import pprint

import numpy as np
import pytest
from qiskit.quantum_info import SparseObservable, SparsePauliOp, random_pauli_list

from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.files import load_hamiltonian

TERMS = [("ZZ", 0.1), ("IX", 0.02)]


def random_operator(seed):
    """Qubit 4 is never idle, and the identity and tiny coefficients occur."""
    rng = np.random.default_rng(seed)
    labels = ["XIIIZ", "IIIII", *random_pauli_list(5, 20, seed=seed, phase=False).to_labels()]
    return SparsePauliOp(labels, rng.integers(-99, 99, size=22) / 10.0 ** rng.integers(7, size=22))


def assert_same(found, expected):
    assert found.paulis == expected.paulis
    np.testing.assert_array_equal(found.coeffs, expected.coeffs)


PRINTOUTS = {
    "repr": repr,
    "named repr": lambda h: f"# The model\nH = {h!r}",
    "to_list": lambda h: str(h.to_list()),
    "to_list as an array": lambda h: str(h.to_list(array=True)),
    "repr of that array": lambda h: repr(h.to_list(array=True)),
    "to_sparse_list": lambda h: f"Hamiltonian:\n{h.to_sparse_list()}",
    "wrapped": lambda h: pprint.pformat(h.to_sparse_list(), width=20),
    "a tuple on each line": lambda h: "\n".join(map(str, h.label_iter())),
    "Pauli objects": lambda h: str(list(zip(h.paulis, h.coeffs, strict=True))),
    "settings": lambda h: str(h.settings),
    "two arrays": lambda h: f"{h.paulis}\n{h.coeffs}",
    "SparseObservable": lambda h: repr(SparseObservable(h)),
    "from_list": lambda h: f"op = SparsePauliOp.from_list({h.to_list()})",
}


@pytest.mark.parametrize("printout", PRINTOUTS)
def test_what_qiskit_prints(write, printout):
    expected = random_operator(1)
    assert_same(load_hamiltonian(write(PRINTOUTS[printout](expected))), expected)


# Each gives the parts of a term by name, from its whole label, its letters and its qubits.
LABELS = {
    "whole": lambda label, letters, qubits: {"label": label},
    "sparse": lambda label, letters, qubits: {"paulis": letters, "qubits": qubits},
    "letters": lambda label, letters, qubits: {"ops": list(letters), "wires": qubits},
    "text": lambda _, letters, qubits: {"term": " ".join(map("{}{}".format, letters, qubits))},
    "map": lambda _, letters, qubits: {"pauli": dict(zip(qubits, letters, strict=True))},
    "pairs": lambda _, letters, qubits: {"pauli_string": list(zip(qubits, letters, strict=True))},
}
COEFFICIENTS = {
    "real": lambda c: c.real,
    "text": str,
    "pair": lambda c: [c.real, c.imag],
    "parts": lambda c: {"real": c.real, "imag": c.imag},
}
LAYOUTS = {
    "records": lambda rows: [{"id": k, **row, "note": "a"} for k, row in enumerate(rows)],
    "entries": lambda rows: [tuple(row.values()) for row in rows],
    "reversed entries": lambda rows: [tuple(row.values())[::-1] for row in rows],
    "parallel": lambda rows: {name: [row[name] for row in rows] for name in rows[0]},
    "pandas columns": lambda rows: {n: dict(enumerate(row[n] for row in rows)) for n in rows[0]},
    "pandas index": lambda rows: dict(enumerate(rows)),
    "pandas split": lambda rows: {
        "columns": ["group", *rows[0]],
        "data": [[7, *row.values()] for row in rows],
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("label", LABELS)
def test_any_label_with_any_coefficient_in_any_layout(write, layout, label):
    expected = random_operator(0)[:6]
    for spell in COEFFICIENTS.values():
        rows = [
            {**LABELS[label](whole, letters, qubits), "coeff": spell(value)}
            for (whole, value), (letters, qubits, _) in zip(
                expected.to_list(), expected.to_sparse_list(), strict=True
            )
        ]
        data = LAYOUTS[layout](rows)
        for text in (json.dumps(data), repr({"atoms": ["H", "I"], "model": data, "energy": -1})):
            assert_same(load_hamiltonian(write(text)), expected)


@pytest.mark.parametrize(
    "text",
    [
        '[[{"0": "Z", "1": "Z"}, 0.1], [{"0": "X"}, 0.02]]',
        '[["ZZ", [0, 1], 0.1], ["X", [0], 0.02]]',
        '{"paulis": ["ZZ", "IX"], "coeffs": [0.1, 0.02]}',
        '[{"label": "ZZ", "coeff": 0.1}, {"label": "IX", "coeff": 0.02}]',
        '[["ZZ", [0.1, 0]], ["IX", [0.02, 0]]]',
        "[('ZZ', (0.1+0j)), ('IX', (0.02+0j))]",
        '{"0": {"0": "ZZ", "1": "IX"}, "1": {"0": 0.1, "1": 0.02}}',
        '{"0": {"0": "ZZ", "1": 0.1}, "1": {"0": "IX", "1": 0.02}}',
        '[{"0": "ZZ", "1": [0, 1], "2": 0.1}, {"0": "X", "1": [0], "2": 0.02}]',
        '[["ZZ", 0.1, 0.0], ["IX", 0.02, 0.0]]',
        '{"ZZ": [0.1, 0], "IX": {"__complex__": true, "re": 0.02, "im": 0}}',
        "{'ZZ': np.float64(0.1), 'IX': complex(0.02, 0),}",
        "{((0, 'Z'), (1, 'Z')): 0.1, ((0, 'X'),): np.complex128(0.02+0j)}",
        "{Z(0) @ Z(1): 0.1, X(0): 0.02}",
        '{"Z(0) @ Z(1)": 0.1, "[X0]": 0.02}',
        "([0.1, 0.02], [Z(0) @ Z(1), X(0)])",
        "(tensor([0.1 , 0.02], requires_grad=True), [Z(0) @ Z(1), PauliX(wires=[0])])",
        '[[["Z0", "Z1"], 0.1], [["X0"], 0.02]]',
        '{"label": "ZZ", "coeff": 0.1}\n{"coeff": 0.02, "label": "IX"}\n',
        '[{"op": "ZZ", "re": 0.1, "im": 0}, {"op": "IX", "re": 0.02}]',
        '[{"P": "ZZ", "weight": 0.1, "group": 5}, {"P": "IX", "weight": 0.02, "group": 1}]',
        '[{"pauli": "ZZ", "weight": 2, "J": 0.1}, {"pauli": "IX", "weight": 1, "J": 0.02}]',
        '[{"label": "bond", "pauli": "ZZ", "c": 0.1}, {"label": "h", "pauli": "IX", "c": 2e-2}]',
        '[{"op": "ZZ", "sites": [0, 1], "value": 0.1}, {"op": "X", "sites": 0, "value": 0.02}]',
        '{"labels": ["ZZ", "IX"], "coeffs_real": [0.1, 0.02], "coeffs_imag": [0, 0], "x": [1]}',
        '{"labels": ["ZZ", "IX"], "coeffs": {"real": [0.1, 0.02], "imag": [0, 0]}}',
        '[{"string": [[["q", [0]], "Z"], [["q", [1]], "Z"]], "coefficient": [0.1, 0]},\n'
        ' {"string": [[["q", [0]], "X"]], "coefficient": [0.02, 0]}]',
        '[{"pauli_ops": [{"qubit": 0, "op": "Z"}, {"op": "Z", "qubit": 1}], "coefficient": 0.1},\n'
        ' {"pauli_ops": [{"qubit": 0, "op": "X"}], "coefficient": {"real": 0.02}}]',
        "SparsePauliOp(['ZZ', 'IX'], np.array([0.1, 0.02], dtype=np.float64))",
        "array([['ZZ', '0.1'],\n       ['IX', '0.02']], dtype='<U32')",
    ],
)
def test_other_shapes(write, text):
    assert load_hamiltonian(write(text)).to_list() == TERMS


def test_a_list_of_factors_is_no_hamiltonian_of_its_own(write):
    assert load_hamiltonian(write('[[[[0, "Z"], [1, "X"]], 0.5]]')).to_list() == [("XZ", 0.5)]
    named = '[["model", [["Z", 1], ["X", 2]]]]'
    assert load_hamiltonian(write(named)).to_list() == [("Z", 1), ("X", 2)]


@pytest.mark.parametrize(
    ("text", "width"),
    [
        ('{"num_qubits": 4, "terms": [["X", [1], 0.5]]}', 4),
        ('{"num_qubits": "4", "paulis": ["X"], "qubits": [[1.0]], "coeffs": ["0.5"]}', 4),
        ('{"n_qubits": 4, "paulis": ["X1"], "coeffs": [0.5]}', 4),
        ("SparsePauliOp.from_sparse_list([('X', [1], 0.5)], num_qubits=4)", 4),
        ("<SparseObservable with 1 term on 4 qubits: (0.5+0j)(X_1)>", 4),
        ('{"num_qubits": 4, "paulis": ["XI"], "coeffs": [0.5]}', 2),
        ('{"num_qubits": 4, "terms": {"X1": 0.5}}', 2),
    ],
)
def test_stated_width(write, text, width):
    assert load_hamiltonian(write(text)).to_list() == [("XI".rjust(width, "I"), 0.5)]
    assert load_hamiltonian(write(text), num_qubits=3).to_list() == [("IXI", 0.5)]


def test_plain_pairs_go_first_with_a_warning(write):
    path = write('{"h": {"X": 1}, "measured": [{"label": "Z", "value": 0.3}]}')
    with pytest.warns(UserWarning, match="under 'h' was read.*under 'measured'") as caught:
        assert load_hamiltonian(path).to_list() == [("X", 1)]
    assert caught[0].filename == __file__
    assert load_hamiltonian(path, key="h").to_list() == [("X", 1)]
    assert load_hamiltonian(path, key="measured").to_list() == [("Z", 0.3)]


def test_other_data_are_not_taken_for_hamiltonians(write):
    other = {
        "geometry": {"x": [0.0, 0.0], "z": [-0.4, 0.4]},
        "runs": [{"basis": "Z", "shots": 100}],
        "groups": [["ZZ", "IZ"], ["XX", "IX"]],
    }
    path = write(json.dumps({**other, "h": [["ZZ", [0, 1], 0.1], ["X", [0], 0.02]]}))
    assert load_hamiltonian(path).to_list() == TERMS


@pytest.mark.parametrize(
    "printout",
    [
        repr(SparsePauliOp(["X"] * 1001)),
        str(SparsePauliOp(["X"] * 1001).to_list(array=True)),
        str([(SparsePauliOp("X" * 60).paulis[0], 1.0)]),
        "[('X', 1.0), ...]",
    ],
    ids=["coefficients", "array", "label", "list"],
)
def test_truncated_printouts(write, printout):
    with pytest.raises(ReplicaError, match=r"truncated.*to_list"):
        load_hamiltonian(write(printout))


def test_code_is_never_run(write, tmp_path):
    marker = tmp_path / "marker"
    with pytest.raises(ReplicaError, match="'open' is not plain data"):
        load_hamiltonian(write(f"[('X', open({str(marker)!r}, 'w'))]"))
    assert not marker.exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[('X', 2 * 0.5)]", "line 1: invalid .* at '\\* 0.5"),
        ("[('X', 1-2)]", "invalid JSON or Python data at '-2"),
        ("[('X', 1.0),\n ('Z', 2.0", "line 2: .*the end of the file"),
        ("[('X', nan)]", "coefficient nan"),
        ("[('X', 1.0), ('Z',)]", "term 2: .*not a pair"),
        ("PauliSumOp(SparsePauliOp(['X'], coeffs=[1.+0.j]), coeff=2.0)", "PauliSumOp"),
        ("SparsePauliOp(['X', 'Z'], coeffs=[1.+0.j])", "length 2, and 'coeffs' has length 1"),
        ('[["ZZ", [0], 0.1]]', r"qubits \[0\] do not match the label 'ZZ'"),
        ('[["ZZ", [0, -1], 0.1]]', r"qubits \[0, -1\] do not match"),
        ('[[[2, 0], "ZZ", [1, 0]]]', "nor a triple"),
        ('[["ZZ", [1, 1], 0.1]]', "names a qubit twice"),
        ('[[{"0": "Z", "0": "X"}, 0.1]]', "names a qubit twice"),
        ('[["Z", 3, 0.5]]', "nor a triple"),
        ('[["ZZ", [0.1, 0.2]]]', "not Hermitian"),
        ('[["ZZ", 1], ["", 2]]', "term 2: the label is empty"),
        ('[{"label": "X", "coeff": 1}, {"label": "Z"}]', "term 2: the coefficient None"),
        ('[{"label": "X", "coeff": 1}, {"coeff": 1}]', "term 2: None is not a Pauli label"),
        ('[{"label": "X", "coeff": 1, "coeff": 2}]', "each of 'coeff', 'coeff' could be"),
        ('[{"label": "X", "J": 1.5, "h": 2.5}]', "each of 'J', 'h' could be the coefficient"),
        ('[{"label": "X", "pauli": "Z", "c": 1}]', "each of 'label', 'pauli' could be the label"),
        ('[{"op": "ZZ", "edge": [2, 5], "coeff": 1}]', "'edge' may hold the qubits"),
        ('[{"op": "ZZ", "i": 2, "j": 5, "coeff": 1}]', "'i', 'j' may hold the qubits"),
        ('[{"op": "Z", "on": [2], "coeff": 1}]', "'on' may hold the qubits"),
        ('[{"op": "Z", "at": 0, "c": 1}, {"op": "Z", "at": 1, "c": 1}]', "'at' may hold"),
        ('{"X": 1} 0.5', "invalid JSON or Python data at '0.5'"),
        ('[{"op": "Z", "index": 3, "coeff": 1}]', "'index' may hold the qubits"),
        ('[{"op": "Z", "qubits": [0], "c": 1}, {"op": "X", "c": 1}]', "term 2: .*no qubit numbers"),
        ('{"a": [["X", [0], 1]], "b": [{"label": "Z", "coeff": 1}]}', "2 Hamiltonians"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_cause(write, text, message):
    with pytest.raises(ReplicaError, match=message):
        load_hamiltonian(write(text))


@pytest.mark.parametrize(
    "text", ["[(" * 50_000, "[('X', " + "9" * 5000 + ")]", "[('X', [1000000000], 1)]"], ids=len
)
def test_small_files_that_ask_for_too_much(write, text):
    with pytest.raises(SizeLimitError):
        load_hamiltonian(write(text))
