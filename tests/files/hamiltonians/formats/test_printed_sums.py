"""Sums as PennyLane, Cirq and people write them."""

import numpy as np
import pytest

from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.files import load_hamiltonian

TERMS = [("ZZI", 0.5), ("IXY", -1.25), ("III", 0.002)]


@pytest.mark.parametrize(
    "text",
    [
        "0.5 * (Z(1) @ Z(2)) + -1.25 * (Y(0) @ X(1)) + 0.002 * I(0)",
        "0.5 * Z(1) @ Z(2)\n+ -1.25 * Y(0) @ X(1)\n+ 0.002 * I",
        "(\n    0.5 * (Z(1) @ Z(2))\n  + -1.25 * (Y(0) @ X(1))\n  + 0.002 * I([1, 2, 0])\n)",
        "(0.5+0j) * (Z(1) @ Z(2)) + (-1.25+0j) *\n(Y(0) @ X(1)) + (0.002+0j) * I()",
        "  (0.5) [Z1 Z2]\n+ (-1.25) [Y0 X1]\n+ (0.002) [I0]",
        "  ((0.5+0j)) [Z1 Z2]\n+ ((-1.25+0j)) [Y0 X1]\n+ ((0.002+0j)) [I0]",
        "(0.5*(PauliZ(wires=[1]) @ PauliZ(wires=[2]))) + (-1.25*(PauliY(wires=[0]) @ "
        "PauliX(wires=[1]))) + (0.002*(Identity(wires=[0])))",
        "H = 0.5 * qml.Z(1) @ qml.PauliZ(2) - 1.25 * qml.Y(0) @ qml.X(1) + 2e-3 * qml.Identity(0)",
        "The model\nHamiltonian: 0.5*Z1*Z2 \N{MINUS SIGN} 1.25 Y0 X1 + 0.002 I",
        "0.500*Z(q(1))*Z(q(2))-1.250*Y(q(0))*X(q(1))+0.002*I",
        "0.5 * ZZI - 1.25 * IXY + 0.002 * III",
        "Z_1 Z_2 * 0.5 - (1.25 * Y_0 X_1 - 0.002 * I)",
        "np.float64(0.5) [Z1 Z2] +\nnp.complex128(-1.25+0j) [Y0 X1] +\nnp.float64(0.002) []",
        "Z(1) @ Z(2),0.5\nY(0) @ X(1),-1.25\nIdentity(0),0.002",
    ],
)
def test_spellings(write, text):
    assert load_hamiltonian(write(text)).to_list() == TERMS


def test_lines_of_equal_length_are_not_taken_for_a_table(write):
    text = "(1+0j) * X(0)" + "\n  + (2+0j) * (Y(0) @ Z(1) @ Z(2))" * 2
    assert load_hamiltonian(write(text)).to_list() == [("IIX", 1), ("ZZY", 2), ("ZZY", 2)]


@pytest.mark.parametrize("first", ["0.5 [Z1 Z] +", "O.5 [Z1 Z2 +", "-0.5 Z1 Q2", "-0.5 [Z 1]"])
def test_a_damaged_first_term_is_not_taken_for_a_header(write, first):
    with pytest.raises(ReplicaError, match="line 1: "):
        load_hamiltonian(write(f"{first}\n-0.0069 [Y0 X1]"))


def test_brackets_are_multiplied_out(write):
    one, x, z = np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1])
    path = write("2 * ((X(0) + -0.5 * Z(0)) @ (Z(1) - 3 * X(1))) - X(0)")
    expected = 2 * np.kron(z - 3 * x, x - 0.5 * z) - np.kron(one, x)
    np.testing.assert_array_equal(load_hamiltonian(path).to_matrix(), expected)


@pytest.mark.parametrize("first", ["PauliX(wires=[0])", "The Hamiltonian is 1.0 * qml.X(0)"])
def test_a_first_term_is_not_taken_for_a_title(write, first):
    path = write(f"{first}\n+ 0.5 * PauliZ(wires=[0])")
    assert load_hamiltonian(path).to_list() == [("X", 1), ("Z", 0.5)]


@pytest.mark.parametrize(
    "terms", ["XZ 0.5\nZZ 1", "label,coeff\nXZ,0.5\nZZ,1", "0.5 [Z0 X1] +\n1 [Z0 Z1]"]
)
def test_a_title_that_may_hold_terms_is_named(write, terms):
    path = write(f"H = 0.5 * qml.Z(1) @ qml.X(0)\n{terms}")
    with pytest.warns(UserWarning, match="line 1: .*qml.* skipped as a title") as caught:
        assert load_hamiltonian(path).to_list() == [("XZ", 0.5), ("ZZ", 1)]
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.3 * (X('a') @ Z('b'))", "X\\('a'\\).* not on a numbered qubit.*map_wires"),
        ("0.3 * X(q(0, 1))", "not on a numbered qubit"),
        ("0.3 * X(0) + 0.2 * H(1)", "'H\\(1\\)' is not a term"),
        ("Hadamard(wires=[0])\n+ 0.2 * X(1)", "line 1: 'Hadamard"),
        ("0.3 * X(0) +\n0.2", "line 2: a number stands without an operator"),
        ("0.3 * (X(0) @ Z(1)", "cut short"),
        ("0.3 * X(0) @", "cut short"),
        ("0.3 * X(0))", "'\\)' is not a term"),
        ("0.3 * X(0)\nZ(1)", "line 2: 'Z\\(1\\)' is not a term"),
        ("(0.3) * X(0) (0.2) * Z(1)", "is not a term"),
        ("0.3 * X(0) + ... + 0.3 * X(9)", "truncated"),
        ("0.3 * X(0) @ Y(0)", "names a qubit twice"),
        ("0.3 * X @ Z + 0.1 * Z @ Z", "does not say which qubit"),
        ("Z@3 + X@1", "'3 \\+ X@1' is not a term"),
        ("0.3 [X0] Z1", "'Z1' is not a term"),
        ("1e200 * 1e200 * X(0)", "multiply to infinity"),
        ("<SparseObservable with 1 term on 1 qubit: (1+0j)(+_0)>", "is not a term"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_cause(write, text, message):
    with pytest.raises(ReplicaError, match=message):
        load_hamiltonian(write(text))


@pytest.mark.parametrize(
    "text",
    [" @ ".join(["(" + " + ".join(["X(0)"] * 2000) + ")"] * 2), "(" * 5000 + "X(0)"],
    ids=["product", "nesting"],
)
def test_small_files_that_ask_for_too_much(write, text):
    with pytest.raises(SizeLimitError):
        load_hamiltonian(write(text))
