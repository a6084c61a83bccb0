from itertools import combinations

import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp, random_statevector
from qiskit.transpiler import CouplingMap

from qiskit_replica.design.assembly import Assembly
from qiskit_replica.design.devices.device import as_device
from qiskit_replica.design.devices.placing import wirings_on
from qiskit_replica.design.formulas.costs import gate_count, gate_depth
from qiskit_replica.design.formulas.published import PUBLISHED
from qiskit_replica.design.formulas.rounds import Rounds
from qiskit_replica.design.formulas.schemes import published_scheme
from qiskit_replica.design.search.space import SearchSpace
from qiskit_replica.trotter.search_budget import SearchBudget
from tests.design.models import hubbard, ising
from tests.design.search.test_tolerances import as_terms
from tests.truth.devices import evolved, generic


def routed(operator, target):
    device, terms = as_device(target), as_terms(operator)
    route = wirings_on(device, terms)[0]
    assert route.is_routed
    return SearchSpace(terms, route, SearchBudget(np.inf)), Assembly(route, device=device)


def strang(space, steps):
    scheme = published_scheme(PUBLISHED["Strang"], space.grouping, backwards=False)
    return space.plan(space.grouping, scheme, steps)


def random_spins(rng, width):
    terms = [("".join(rng.choice(list("XYZ"), 2)), pair) for pair in combinations(range(width), 2)]
    terms += [("XX", (0, 2)), ("YY", (0, 2)), ("ZZ", (0, 2))]
    return terms + [(rng.choice(list("XYZ")), [qubit]) for qubit in range(width)]


def random_fermions(rng, width):
    """Hops and pairings within each of two species, and ZZ between any two modes."""
    species, terms = rng.integers(2, size=width) * rng.integers(2), []
    for first, last in combinations(range(width), 2):
        between = [qubit for qubit in range(first + 1, last) if species[qubit] == species[first]]
        if species[first] == species[last]:
            ends = [("XX", "YY"), ("XY", "YX"), ("XX",)][rng.integers(3)]
            terms += [(a + "Z" * len(between) + b, [first, *between, last]) for a, b in ends]
        if species[first] != species[last] or rng.random() < 0.5:
            terms.append(("ZZ", (first, last)))
    return terms + [("Z", [qubit]) for qubit in range(width)]


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 9])
def test_a_routed_circuit_is_the_product_of_its_rotations_and_costs_no_more_than_it_says(seed):
    rng, width = np.random.default_rng(seed), 5 + seed % 2
    terms = (random_fermions if seed < 7 else random_spins)(rng, width)
    operator = SparsePauliOp.from_sparse_list([(*term, rng.normal()) for term in terms], width)
    couplings = CouplingMap.from_grid(2, 4) if seed % 3 else width
    space, assembly = routed(operator.simplify(), generic(couplings, has_rzz=seed == 4))
    rounds = Rounds(space.grouping, apart=bool(seed % 2))
    free = rounds.spread((2 * rounds.orders[-1][seed % 2])[: rounds.runs_per_step + seed])
    free.weights[:] += rng.normal(size=free.weights.shape)
    lie = published_scheme(PUBLISHED["Lie"], space.grouping, backwards=True)
    start = random_statevector(2**width, seed).data
    for plan in space.plan(rounds.grouping, free, 2), space.plan(space.grouping, lie, 2):
        expected = plan.dynamics.run_circuit(start)
        central = plan.grouping.central.terms
        for label, angle in central.to_sparse_pauli_op().to_list() * bool(len(central)):
            turned = Operator.from_label(label).data @ expected
            expected = np.cos(angle) * expected - 1j * np.sin(angle) * turned
        assert evolved(assembly.circuit(plan), start) == pytest.approx(expected, abs=1e-10)
        for measure in gate_count, gate_depth:
            assert assembly.cost(plan, measure) <= plan.cost(measure)


@pytest.mark.parametrize(("interleaved", "gates", "depth"), [(False, 318, 42), (True, 326, 44)])
def test_a_hubbard_chain_becomes_a_brick_wall(interleaved, gates, depth):
    # Nine layers of 7 hops and eight of 8 swaps. With strings, 4 CZ gates stand at each end too.
    space, assembly = routed(hubbard(8, interleaved=interleaved), generic(16))
    plan = strang(space, 4)
    assert (plan.two_qubit_gates, plan.cost(gate_depth)) == (gates, depth)
    assert (assembly.cost(plan), assembly.cost(plan, gate_depth)) == (gates, depth)


def test_all_pairs_on_a_line_take_no_more_than_a_swap_network():
    space, assembly = routed(ising(list(combinations(range(8), 2)), 1.0), generic(8))
    # Four steps have five layers of the 28 bonds.
    assert assembly.cost(strang(space, 4)) < 5 * 3 * 28


@pytest.mark.parametrize("labels", [["ZZZI", "IIXI", "ZIIZ"], ["IXZX", "IIXI", "ZIZI", "ZIIZ"]])
def test_wide_blocks_that_are_no_hops_are_left_to_qiskits_router(labels):
    operator = SparsePauliOp([*labels, "IZIZ", "ZZII", "IIZZ"])
    [wiring] = wirings_on(as_device(generic(4)), as_terms(operator))
    assert (wiring.is_routed, wiring.places) == (False, None)
