import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import qiskit_replica as qr
from tests.dense import coefficients
from tests.series.kicked_ising import formula_values

BOND, FIELD = SparsePauliOp("ZZ"), SparsePauliOp(["X", "Z"], [0.8, 0.6])

TABLE = {
    1: (5, 1.020456339),
    2: (9, 0.2056848101),
    3: (18, 0.04277165813),
    4: (33, 0.05503877761),
    5: (76, 0.03470840777),
    6: (165, 0.02801829726),
    8: (797, 0.03047224163),
    10: (3743, 0.05573691861),
    12: (17442, 0.1316049151),
}


def test_strings_and_norms_per_site():
    chain = qr.synthesize_chain(0.3 * BOND, FIELD, 12)
    for order, (strings, size) in TABLE.items():
        assert len(chain.terms[order]) == strings
        assert chain.norms[order] == pytest.approx(size, rel=1e-9)


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("coupling", [0.6, np.pi / 4 + 1e-3])
def test_terms_equal_the_closed_forms(order, coupling):
    term = qr.synthesize_chain(coupling * BOND, FIELD, order).terms[order]
    found = {label.lstrip("I"): value for label, value in coefficients(term).items()}
    assert found == pytest.approx(formula_values(order, coupling), abs=1e-12)


@pytest.mark.parametrize(
    ("drift", "kick", "cell", "phase", "order"),
    [
        (0.3 * BOND, 0.2 * FIELD, 1, 0.3, 4),
        (0.4 * FIELD, 0.2 * BOND, 1, 0.0, 4),
        (
            SparsePauliOp(["XX", "YY", "ZZ"], 0.2),
            SparsePauliOp(["XXI", "YYI", "ZZI"], 0.1),
            2,
            0.5,
            3,
        ),
        (
            SparsePauliOp(["ZXZ", "III"], [0.3, 2]),
            SparsePauliOp(["IY", "XI", "ZZ"], 0.1),
            1,
            0.0,
            3,
        ),
        (SparsePauliOp("ZZ", 0.3), SparsePauliOp(["IXX", "ZII", "YXI"], 0.1), 3, 0.0, 4),
        (SparsePauliOp(["ZZ", "IX"], 0.3), SparsePauliOp("XZI", 0.1), 2, 0.0, 4),
        (SparsePauliOp("I", 0), SparsePauliOp(["ZZ", "IX"], 0.1), 1, 0.0, 4),
    ],
)
def test_the_chain_laid_on_a_ring_is_the_ring(drift, kick, cell, phase, order):
    def on_ring(operator):
        terms = [
            (label, [(q + start) % 30 for q in qubits], value)
            for label, qubits, value in operator.to_sparse_list()
            for start in range(0, 30, cell)
        ]
        return SparsePauliOp.from_sparse_list(terms, 30)

    chain = qr.synthesize_chain(drift, kick, order, cell=cell, phase=phase)
    ring = qr.synthesize(
        qr.KickedCircuit.from_operators(on_ring(drift), on_ring(kick), phase=phase), order
    )
    for r, term in enumerate(ring.terms):
        assert np.abs((chain.on_ring(30, term=r) - term).simplify(atol=0).coeffs).max() < 1e-13
    assert np.abs((chain.on_ring(30) - ring.hamiltonian).simplify(atol=0).coeffs).max() < 1e-12
    assert np.sqrt(30) * np.array(chain.norms) == pytest.approx(ring.norms)


def test_bad_chains_are_named():
    with pytest.raises(qr.ReplicaError, match="translates do not commute"):
        qr.synthesize_chain(SparsePauliOp(["ZZ", "IX"]), FIELD, 2)
    with pytest.raises(qr.ReplicaError, match="cell is 0"):
        qr.synthesize_chain(BOND, FIELD, 2, cell=0)
    with pytest.raises(qr.ReplicaError, match="num_qubits is 3"):
        qr.synthesize_chain(0.3 * BOND, FIELD, 3).on_ring(3)
    with pytest.raises(qr.ResonanceError, match=r"Order 5.*qubits 0-4\. Use order=4"):
        qr.synthesize_chain(np.pi / 4 * BOND, FIELD, 5)


def powers(poles, fraction):
    return {p.order: p.power for p in poles if p.coupling == pytest.approx(np.pi / fraction)}


def test_poles_of_the_field_kick():
    poles = qr.resonant_couplings(BOND, FIELD, 9, cell=1, max_coupling=1.6)
    assert powers(poles, 2) == {r: r for r in range(1, 10)}
    assert powers(poles, 4) == {r: r - 4 for r in range(5, 10)}
    assert powers(poles, 6) == powers(poles, 3) == {9: 1}
    assert len(poles) == 9 + 5 + 2
    # Gamma_1 has a_+ X + a_- ZXZ, and both go as c J cot 2J.
    assert poles[0].coefficient == pytest.approx(np.sqrt(2) * 0.8 * np.pi / 4, rel=1e-4)


def test_poles_of_the_interaction_kick():
    poles = qr.resonant_couplings(FIELD, BOND, 5, cell=1, max_coupling=1.6)
    assert powers(poles, 2) == {r: r for r in range(1, 6)}
    assert powers(qr.resonant_couplings(FIELD, BOND, 2, cell=1), 1) == {1: 1, 2: 2}
    near, far = (qr.synthesize_chain((np.pi - gap) * FIELD, BOND, 5).norms for gap in (1e-5, 2e-5))
    assert np.log2(np.divide(near, far)) == pytest.approx(range(6), abs=1e-3)
    for m in range(3, 7):
        assert powers(poles, m) == {r: r - m + 2 for r in range(m - 1, 6)}


def test_the_integrable_chain_has_no_pole_at_a_quarter_and_a_ring_agrees():
    assert not qr.resonant_couplings(BOND, SparsePauliOp("X"), 7, cell=1, max_coupling=1.5)
    chain = qr.synthesize_chain(BOND, FIELD, 0), qr.synthesize_chain(FIELD, BOND, 0)
    (finite,) = qr.resonant_couplings(*(c.on_ring(16) for c in chain), 5, max_coupling=1.0)
    (infinite,) = qr.resonant_couplings(BOND, FIELD, 5, cell=1, max_coupling=1.0)
    assert finite.coefficient == pytest.approx(4 * infinite.coefficient, rel=1e-4)


def test_the_estimate_of_the_optimal_order():
    assert qr.estimate_optimal_order(1e-4) == pytest.approx(10 * qr.estimate_optimal_order(1e-2))
    golden = np.pi / 2 * (np.sqrt(5) - 1) / 2
    assert qr.estimate_optimal_order(1e-4, coupling=golden) == pytest.approx(
        qr.estimate_optimal_order(1e-4), rel=0.1
    )
    assert qr.estimate_optimal_order(1e-4, coupling=np.pi / 6) == 2


def test_a_single_pole_or_resonance_prints_as_a_table():
    (pole,) = qr.resonant_couplings(BOND, FIELD, 1, cell=1, max_coupling=1.6)
    assert repr(pole).splitlines()[-1].split() == ["1", "pi/2", "1", "0.8886"]
    (resonance,) = qr.synthesize_chain(0.3 * BOND, FIELD, 1).resonances
    assert repr(resonance).splitlines()[-1].split() == ["1", "1.2", "-5.083", "0.8", "0-2"]
    assert "<th" in pole._repr_html_()
    assert "<th" in resonance._repr_html_()
