from itertools import product

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from qiskit_replica.design.formulas.block_gates import ladder_links
from qiskit_replica.design.formulas.costs import cx_pairs
from qiskit_replica.design.formulas.grouping import grouped, grouped_as_written
from qiskit_replica.design.formulas.groups import AngledGroup, Wiring
from qiskit_replica.design.formulas.published import PUBLISHED
from qiskit_replica.design.formulas.schemes import published_scheme
from qiskit_replica.design.formulas.symmetries import conserves_total_z
from qiskit_replica.design.search.candidates import Plan
from tests.dense import as_terms, cx_gates, evolution, evolve, norm, random_operator, unitary
from tests.design.models import chain_edges, hubbard, ising, total_z, xxz

DOUBLE_EXCITATION = [
    "".join(letters) for letters in product("XY", repeat=4) if letters.count("Y") % 2 == 0
]
BLOCKS = [
    (["Y"], 0),
    (["ZY"], 2),
    (["XYZ"], 4),
    (["XX", "YY"], 2),
    (["YY", "ZZ"], 2),
    (["XX", "YY", "ZZ"], 3),
    (["XY", "YX"], 2),
    (["XZ", "ZX"], 2),
    (["YZ", "ZY"], 2),
    (["XZZX", "YZZY"], 6),
    (["ZXZY", "ZYZX"], 6),
    (DOUBLE_EXCITATION, 14),
    (["XXZXY", "XYZXX", "YXZYY", "YYZYX"], 14),
    (["IXI", "ZXI", "IXZ", "ZXZ"], 4),
    (["YII", "YZI", "YIZ", "YZZ"], 4),
]


def one_layer(labels, couplings=None):
    operator = SparsePauliOp(labels, np.random.default_rng(0).normal(size=len(labels)))
    if "I" in labels[0]:
        operator.coeffs = 0.3 * np.sign(operator.coeffs)
    group = grouped(as_terms(operator), Wiring(couplings)).central
    return operator, group, AngledGroup(group, group.terms.coefficients).circuit()


@pytest.mark.parametrize(("labels", "gates"), BLOCKS, ids=lambda value: str(value)[:24])
def test_a_block_is_exact_with_its_phase_and_takes_few_gates(labels, gates):
    operator, group, circuit = one_layer(labels)
    assert norm(unitary(circuit) - evolve(operator)) < 1e-14
    assert cx_gates(circuit) == group.cost() == gates


def test_gates_keep_to_the_coupled_pairs():
    star = frozenset(map(frozenset, [(0, 1), (2, 1), (3, 1)]))
    operator, group, circuit = one_layer(["XZZX", "YZZY"], star)
    assert norm(unitary(circuit) - evolve(operator)) < 1e-14
    assert set(map(frozenset, cx_pairs(circuit))) == star
    assert cx_gates(circuit) == group.cost()
    assert ladder_links(((0, "Z"), (2, "Z")), star) is None


@pytest.mark.parametrize(
    ("operator", "costs"),
    [
        (ising(chain_edges(6), 0.9, 0.8), [0, 10]),
        (xxz(chain_edges(6)), [6, 9]),
        (xxz(chain_edges(6), zz=0.0) + total_z(6), [4, 0, 6]),
        (hubbard(4), [8, 4, 8]),
    ],
)
def test_the_groups_are_few_with_the_dearest_at_the_ends(operator, costs):
    terms = as_terms(operator)
    grouping = grouped(terms.take(terms.lengths > 0))
    assert [group.cost() for group in grouping.groups] == costs


@pytest.mark.parametrize("seed", range(8))
def test_groups_commute_add_up_and_ignore_the_order_of_the_terms(seed):
    rng = np.random.default_rng(seed)
    terms = as_terms(random_operator(rng, 5, 14, most=4)).merged()
    grouping, shuffled = grouped(terms), grouped(terms.take(rng.permutation(len(terms))))
    groups = [*grouping.groups, grouping.central]
    assert not any(group.terms.anticommuting().any() for group in groups)
    assert np.allclose(sum(group.terms.matrix() for group in groups), terms.matrix())
    assert [g.terms.pairs() for g in grouping.groups] == [g.terms.pairs() for g in shuffled.groups]


@pytest.mark.parametrize(("name", "order"), [("Lie", 1), ("Strang", 2), ("Suzuki 4", 4)])
def test_the_written_order_gives_qiskits_formula(name, order):
    operator = random_operator(np.random.default_rng(order), 4, 9).simplify()
    terms = as_terms(operator)
    written = grouped_as_written(terms, grouped(terms))
    scheme = published_scheme(PUBLISHED[name], written, backwards=False)
    plan, theirs = Plan(written, scheme, 3, 0.0), evolution(operator, 1.0, order, 3)
    assert norm(unitary(plan.to_circuit()) - unitary(theirs)) < 1e-12
    assert cx_gates(plan.to_circuit()) == plan.two_qubit_gates <= cx_gates(theirs.definition)


@pytest.mark.parametrize(
    "operator",
    [
        hubbard(3, interleaved=True),
        xxz(chain_edges(4), 0.5) + SparsePauliOp(["IIXY", "IIYX"], [0.3, -0.3]),
        SparsePauliOp(["XXYY", "YYXX", "XYYX", "YXXY", "ZIII"], [-0.2, -0.2, 0.2, 0.2, 1]),
    ],
)
def test_any_weights_conserve_the_total_z(operator):
    terms = as_terms(operator)
    grouping, rng = grouped(terms.take(terms.lengths > 0)), np.random.default_rng(0)
    charge = total_z(operator.num_qubits).to_matrix()
    assert conserves_total_z(terms)
    for group, rows in zip(grouping.groups, grouping.members, strict=True):
        weights = rng.normal(size=grouping.shape[1])[grouping.kinds[rows]]
        layer = unitary(AngledGroup(group, group.terms.coefficients * weights).circuit())
        assert norm(layer @ charge - charge @ layer) < 1e-13


def test_unequal_hopping_terms_do_not_conserve_the_total_z():
    assert not conserves_total_z(as_terms(SparsePauliOp(["XX", "YY"], [1, 0.999])))
    assert not conserves_total_z(as_terms(SparsePauliOp(["XY", "YX"], [1, 1])))
