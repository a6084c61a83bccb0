import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp, Statevector
from qiskit.synthesis import SuzukiTrotter
from scipy.sparse.linalg import expm_multiply

import qiskit_replica as qr
from qiskit_replica.design.dynamics import chains
from qiskit_replica.design.fitting.fitter import SchemeFit
from tests.truth import devices, models

# The last qubit has no X field, so its Z field runs once at the end, where it turns X into Y.
FLIPS, BONDS = models.ising(models.chain(4), [1, 0.8, 1, 0], 0, 0), models.ising(models.chain(4), 0)
FIELDS = SparsePauliOp(["ZIII", "IIII"], [0.7, 2.0])
CHAIN, STATE, TIMES = FLIPS + BONDS + FIELDS, "+010", [0.8, 0.0, -0.8, 1.0, 0.8]
FORMS = ["XIII", Pauli("-YXYZ"), {"IIZZ": 1.0, "IIII": 0.5}, SparseObservable("I0I+")]
OPERATORS = [
    SparsePauliOp("XIII"),
    SparsePauliOp("YXYZ", -1),
    SparsePauliOp(["IIZZ", "IIII"], [1, 0.5]),
    SparsePauliOp(["IIII", "IZII", "IIIX", "IZIX"]) / 4,
]


def exact_values(hamiltonian, times, state, operators):
    matrix, start = hamiltonian.to_matrix(sparse=True), Statevector.from_label(state).data
    states = (Statevector(expm_multiply(-1j * time * matrix, start)) for time in times)
    return np.array([[s.expectation_value(each).real for each in operators] for s in states])


def estimated(pubs):
    return np.array([result.data.evs for result in StatevectorEstimator().run(pubs).result()])


def spins(letter, width):
    return [SparsePauliOp.from_sparse_list([(letter, [q], 1)], width) for q in range(width)]


@cache
def designed(executor=None):
    options = {"state": STATE, "observables": FORMS, "two_qubit_gates": 6}
    return qr.design_dynamics(CHAIN, TIMES, executor=executor, **options)


def test_pubs_give_the_exact_values_plus_the_stated_errors():
    dynamics = pickle.loads(pickle.dumps(designed()))
    errors = estimated(dynamics.pubs()) - exact_values(CHAIN, TIMES, STATE, OPERATORS)
    assert dynamics.times.tolist() == TIMES
    assert [design.two_qubit_gates for design in dynamics.designs] == [6, 0, 6, 6, 6]
    assert abs(errors).max() > 1e-3
    assert dynamics.observable_errors == pytest.approx(errors, abs=1e-12)
    assert dynamics.converged.all()
    assert "4 of 4" in repr(dynamics)


def test_strang_has_the_same_gates():
    # Its one step has the bonds in the middle, so that they run once.
    gate = PauliEvolutionGate([FIELDS, FLIPS, BONDS], 1.0, synthesis=SuzukiTrotter(2))
    state = Statevector.from_label(STATE).evolve(gate.definition)
    values = [state.expectation_value(each).real for each in OPERATORS]
    errors = values - exact_values(CHAIN, [1.0], STATE, OPERATORS)[0]
    assert designed().strang_errors[3] == pytest.approx(errors, abs=1e-12)


def test_an_executor_changes_nothing():
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(designed(pool).observable_errors, designed().observable_errors)
        with pytest.raises(qr.ReplicaError, match=r"At the time 0\.5: two_qubit_gates=1 is too"):
            qr.design_dynamics(CHAIN, [0, 0.5], two_qubit_gates=1, executor=pool)


def test_a_neighbour_saves_the_way_through_shorter_times(monkeypatch):
    shares, made = [], SchemeFit.__init__

    def counted(*given, time=1.0, **options):
        shares.append(time)
        made(*given, time=time, **options)

    def design(chain_length):
        monkeypatch.setattr(chains, "_CHAIN_LENGTH", chain_length)
        shares.clear()
        dynamics = qr.design_dynamics(models.mixed_field_chain(4), [1.0, 1.2], two_qubit_gates=12)
        return dynamics.designs[1].fidelity.loss, sum(0 < share < 1 for share in shares)

    monkeypatch.setattr(SchemeFit, "__init__", counted)
    (cold_loss, cold_stops), (warm_loss, warm_stops) = design(1), design(2)
    assert 0 < warm_stops < cold_stops
    assert warm_loss < 1.2 * cold_loss


def test_routed_pubs_run_on_a_device():
    from qiskit_ibm_runtime import EstimatorV2
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    triangle, backend, times = models.long_range_ising(3), FakeManilaV2(), [5e-17, 0.7]
    observables = [spins("Z", 3), spins("X", 3)]
    dynamics = qr.design_dynamics(triangle, times, observables=observables, backend=backend)
    exact = exact_values(triangle, times, "000", [*observables[0], *observables[1]])
    noiseless = exact.reshape(2, 2, 3) + dynamics.observable_errors
    assert estimated(dynamics.pubs()) == pytest.approx(noiseless, abs=1e-9)
    estimator = EstimatorV2(mode=backend, options={"simulator": {"seed_simulator": 1}})
    noisy = [result.data.evs for result in estimator.run(dynamics.pubs(), precision=0.05).result()]
    assert noisy == pytest.approx(noiseless, abs=0.3)


@pytest.mark.parametrize(
    ("time", "gates", "qubits", "converged"), [(1.2, 24, 8, 9), (2.4, 40, 7, 0)]
)
def test_patches_of_a_fitted_and_uneven_circuit_hold_the_true_errors(
    time, gates, qubits, converged
):
    """At the longer time, the error of the gates that were cut has reached every spin."""
    hamiltonian, state = models.disordered_mixed_field_chain(9), "010011100"
    observables = [*spins("X", 9), *spins("Z", 9), SparsePauliOp("Z" * 9, 0.5)]
    options = {"observables": observables, "two_qubit_gates": gates, "max_qubits": qubits}
    dynamics = qr.design_dynamics(hamiltonian, time, state=state, **options)
    true = estimated(dynamics.pubs()) - exact_values(hamiltonian, [time], state, observables)
    uncertainties = dynamics.observable_uncertainties
    assert (abs(dynamics.observable_errors - true) <= uncertainties).all()
    assert dynamics.converged.sum() >= converged
    # The parity is too wide for a patch, so nothing is known of it.
    assert (uncertainties[0, -1], dynamics.converged[0, -1]) == (1.0, False)
    assert "raise max_qubits" in repr(dynamics)


def test_more_than_a_hundred_observables_of_an_exact_circuit():
    bonds = models.ising(models.chain(101), 0.0)
    target = devices.generic(101)
    dynamics = qr.design_dynamics(bonds, 0.3, observables=spins("Z", 101), backend=target)
    assert dynamics.observable_errors.shape == (1, 101)
    assert abs(dynamics.observable_errors).max() < 1e-14
    assert len(dynamics.pubs()[0][1]) == 101


def test_the_plot_has_the_largest_errors_by_rising_time():
    ax, dynamics = Figure().add_subplot(), designed()
    qr.plots.dynamics(dynamics, ax=ax)
    lines = {bars.get_label(): bars.lines[0].get_xydata() for bars in ax.containers}
    for label, errors in ("design", dynamics.observable_errors), ("Strang", dynamics.strang_errors):
        assert lines[label][:, 0].tolist() == sorted(TIMES)
        assert lines[label][-1, 1] == abs(errors[3]).max()
        assert np.isnan(lines[label][1, 1])


def test_without_observables_there_are_only_designs():
    dynamics = qr.design_dynamics(CHAIN, [0], fidelity=0.9)
    assert dynamics.observable_errors.shape == (1, 0)
    assert "Strang" not in repr(dynamics)
    for use in qr.DesignedDynamics.pubs, qr.plots.dynamics:
        with pytest.raises(qr.ReplicaError, match="without observables="):
            use(dynamics)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": []}, "times is empty"),
        ({"times": [1, np.nan]}, "times is nan"),
        ({"fidelity": None}, "There is no goal"),
        ({"observables": ["ZZ"]}, "observable has 2 qubits"),
        ({"observables": SparsePauliOp("IZII", 1j)}, "Non-Hermitian"),
        ({"state": "preparation"}, "has no preparation"),
        ({"hamiltonian": "ZZ"}, "Hamiltonian is a str"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(qr.ReplicaError, match=message):
        qr.design_dynamics(**{"hamiltonian": CHAIN, "times": [1], "fidelity": 0.9, **options})
