"""The kicked circuit: what every analysis starts from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

from qiskit_replica._checks import real_number, whole_number
from qiskit_replica._display import Printable, Table, counted
from qiskit_replica.circuits.building import period_circuit, repeated
from qiskit_replica.circuits.drift import with_drift_strings, with_heaviest_drift
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.circuits.periods.experiment import Experiment, read_experiment, read_whole
from qiskit_replica.circuits.periods.finding import Period
from qiskit_replica.circuits.reading.reader import read_evolution
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.operators import read_operator
from qiskit_replica.pauli.parameters import Values
from qiskit_replica.pauli.product import Product, Term
from qiskit_replica.pauli.terms import Terms

# A summary of more kinds, or of longer strings, would not fit a table's cell.
_KINDS_SHOWN, _LETTERS_SHOWN = 4, 8


@dataclass(frozen=True, repr=False, eq=False)
class KickedCircuit(Printable):
    r"""Layers :math:`e^{-iA_l}`, repeated ``reps`` times, each either drift or kick.

    The drift layers commute with one another and are summed to all orders. The series is in the
    kick layers. Build one with ``from_operators``, ``from_circuit`` or ``from_evolution``.

    >>> circuit = QuantumCircuit(2)
    >>> for _ in range(10):
    ...     _ = circuit.rx(0.1, [0, 1]), circuit.rzz(0.6, 0, 1)
    >>> KickedCircuit.from_circuit(circuit)
    Kicked circuit on 2 qubits: 10 periods of 2 layers
      part            terms  largest angle  1-norm
      drift (chosen)  1 ZZ   0.3            0.3
      kick            2 X    0.05           0.1
    """

    _layering: Layering

    @classmethod
    def from_operators(
        cls,
        drift: Any,
        kick: Any,
        *,
        phase: float = 0.0,
        reps: int = 1,
        parameters: Values | None = None,
    ) -> KickedCircuit:
        r"""The period :math:`U = e^{-i(1-\varphi)D}\, e^{-iK}\, e^{-i\varphi D}`.

        Args:
            drift: :math:`D`, angles included, as a ``SparsePauliOp`` or ``SparseObservable``.
            kick: :math:`K`, angles included. It is exponentiated as a whole.
            phase: The driving phase :math:`\varphi`. At 0 the kick acts first, and 0.5 is
                Strang splitting.
            reps: The number of periods.
            parameters: Numbers for the operators' parameters, by name or by ``Parameter``.

        >>> drift, kick = SparsePauliOp("ZZ", 0.3), SparsePauliOp(["IX", "XI"], 0.05)
        >>> list(KickedCircuit.from_operators(drift, kick).to_circuit().count_ops())
        ['rx', 'rzz']
        """
        phase, reps = real_number("phase", phase), whole_number("reps", reps, 1)
        width, drift_terms = read_operator(drift, name="drift", parameters=parameters)
        kick_width, kick_terms = read_operator(kick, name="kick", parameters=parameters)
        require_width("kick", kick_width, "drift", width)
        parts = (drift_terms, phase), (kick_terms, 1.0), (drift_terms, 1 - phase)
        factors = tuple(
            tuple(Term(pauli, angle * share) for pauli, angle in terms if pauli and share)
            for terms, share in parts
        )
        identity = sum(angle for pauli, angle in (*drift_terms, *kick_terms) if not pauli)
        layering = Layering.from_product(Product(width, factors, reps, float(reps * identity)))
        return cls(replace(layering, is_drift=layering.factors != 1))

    @classmethod
    def from_circuit(
        cls, circuit: QuantumCircuit, *, drift: Any = None, parameters: Values | None = None
    ) -> KickedCircuit:
        """Read a whole circuit as Pauli rotations, and find its exact repeats.

        Args:
            circuit: Unitary gates, which final measurements may follow. If it also prepares a
                state, use ``analyze`` or ``find_period``.
            drift: An operator whose strings are the drift, or ``[]`` for none. ``None`` chooses
                the heaviest commuting set that is affordable.
            parameters: Numbers for the circuit's parameters, by name or by ``Parameter``.

        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.cx(0, 1), circuit.rz(0.6, 1), circuit.cx(0, 1)
        >>> KickedCircuit.from_circuit(circuit).drift.to_list()
        [('ZZ', (0.3+0j))]
        """
        product = read_whole(circuit, parameters)
        return cls(Layering.from_product(product)).with_drift(drift)

    @classmethod
    def from_evolution(
        cls, gate: PauliEvolutionGate, *, drift: Any = None, parameters: Values | None = None
    ) -> KickedCircuit:
        """Read the product formula of a gate's own ``synthesis``.

        Args:
            gate: The gate. ``QDrift`` is refused, as it has no one unitary.
            drift: The drift, given as in ``from_circuit``.
            parameters: Numbers for the parameters of the time, by name or by ``Parameter``.

        >>> from qiskit.synthesis import SuzukiTrotter
        >>> formula = SuzukiTrotter(order=2, reps=50)
        >>> gate = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 1.0, synthesis=formula)
        >>> KickedCircuit.from_evolution(gate).reps
        50
        """
        product = read_evolution(gate, parameters=parameters)
        return cls(Layering.from_product(product)).with_drift(drift)

    def with_drift(self, drift: Any) -> KickedCircuit:
        """The same circuit with another drift.

        Args:
            drift: The drift, given as in ``from_circuit``.

        Raises:
            ReplicaError: It has none of the circuit's strings, or splits an exact exponential.

        >>> kicked = KickedCircuit.from_operators(SparsePauliOp("Z"), SparsePauliOp("X"))
        >>> kicked.with_drift([]).kick.paulis
        PauliList(['X', 'Z'])
        """
        if drift is None:
            return KickedCircuit(with_heaviest_drift(self._layering))
        if isinstance(drift, list | tuple) and not drift:
            return KickedCircuit(self._layering.without_drift())
        terms = operator_terms(drift, "drift", self.num_qubits)
        return KickedCircuit(with_drift_strings(self._layering, terms))

    @property
    def num_qubits(self) -> int:
        """The width."""
        return self._layering.num_qubits

    @property
    def reps(self) -> int:
        """The number of periods."""
        return self._layering.reps

    @property
    def drift(self) -> SparsePauliOp:
        """The sum of one period's drift layers, without the identity."""
        return self._layering.drift.to_sparse_pauli_op()

    @property
    def kick(self) -> SparsePauliOp:
        """The sum of one period's kick layers, without the identity."""
        return self._layering.kick.to_sparse_pauli_op()

    @property
    def notes(self) -> tuple[str, ...]:
        """What was set aside or assumed in reading the circuit."""
        return self._layering.notes

    def to_circuit(self) -> QuantumCircuit:
        """All periods as gates, exactly and with the global phase.

        An exponential of terms that do not commute, such as a tilted field, is a ``UnitaryGate``.

        >>> kicked = KickedCircuit.from_operators(SparsePauliOp("Z"), SparsePauliOp("X"), reps=2)
        >>> [gate.name for gate in kicked.to_circuit()]
        ['rx', 'rz', 'rx', 'rz']
        """
        return repeated(period_circuit(self._layering), self.reps, self._layering.identity_angle)

    def _table(self) -> Table:
        layering = self._layering
        names = "drift (chosen)" if layering.chosen else "drift", "kick"
        return Table(
            f"Kicked circuit on {counted(self.num_qubits, 'qubit')}: "
            f"{counted(self.reps, 'period')} of {counted(len(layering.layers), 'layer')}",
            [
                (
                    name,
                    describe(terms),
                    float(np.abs(terms.coefficients).max(initial=0)),
                    terms.norm(),
                )
                for name, terms in zip(names, layering.sizes, strict=True)
            ],
            ("part", "terms", "largest angle", "1-norm"),
            self.notes,
        )


Circuitlike: TypeAlias = KickedCircuit | QuantumCircuit | PauliEvolutionGate | Period


def as_layering(
    x: Circuitlike, parameters: Values | None = None, *, target: Terms | None = None
) -> Layering:
    """The layers of anything that the package's functions take as ``x``.

    Args:
        x: What to read. A ``Period`` stands for all its periods.
        parameters: Numbers for its parameters, by name or by ``Parameter``.
        target: The generator that the whole should have. A circuit's reading is the nearest to it.
    """
    if isinstance(x, Period):
        return with_heaviest_drift(Layering.from_product(_all_periods(x, parameters, target)))
    if isinstance(x, QuantumCircuit):
        product = read_whole(x, parameters, target=target)
        return with_heaviest_drift(Layering.from_product(product))
    if isinstance(x, PauliEvolutionGate):
        return KickedCircuit.from_evolution(x, parameters=parameters)._layering
    if not isinstance(x, KickedCircuit):
        raise ReplicaError(
            f"Got a {type(x).__name__}. Pass a KickedCircuit, a QuantumCircuit, a Period or a "
            "PauliEvolutionGate; a Hamiltonian H becomes one as PauliEvolutionGate(H, time)."
        )
    if parameters:
        raise ReplicaError("A KickedCircuit has no parameters left. Bind them when you build it.")
    return x._layering


def as_experiment(
    x: Circuitlike,
    *,
    preparation: int | None = None,
    reps: int | None = None,
    parameters: Values | None = None,
    target: Terms | None = None,
) -> Experiment:
    """The experiment in a circuit. Anything else is an evolution and nothing more."""
    if isinstance(x, QuantumCircuit):
        return read_experiment(
            x, preparation=preparation, reps=reps, parameters=parameters, target=target
        )
    layering = as_layering(x, parameters, target=target)
    if preparation is not None or reps is not None:
        raise ReplicaError(
            f"A {type(x).__name__} has its own periods and no preparation, so preparation= and "
            "reps= do not apply. Leave them out, or pass a QuantumCircuit."
        )
    before, after = QuantumCircuit(layering.num_qubits), QuantumCircuit(layering.num_qubits)
    return Experiment(layering, before, after, names_target=isinstance(x, PauliEvolutionGate))


def _all_periods(found: Period, parameters: Values | None, target: Terms | None) -> Product:
    if isinstance(parameters, Mapping):
        aside = {p.name for part in (found.preparation, found.remainder) for p in part.parameters}
        aside -= {p.name for p in found.period.parameters}
        parameters = {k: v for k, v in parameters.items() if getattr(k, "name", k) not in aside}
    product = read_whole(found.period, parameters, count=found.reps, target=target)
    product = product.with_notes(*(note for note in found.notes if note not in product.notes))
    if count := len(found.preparation) + len(found.remainder):
        product = product.with_notes(
            f"This is the periods alone, without the {counted(count, 'gate')} around them. "
            "analyze takes the whole circuit, and keeps its preparation and readout."
        )
    return product


def operator_terms(operator: Any, name: str, num_qubits: int) -> Terms:
    """A user's Hermitian operator that must be as wide as the circuit."""
    width, terms = read_operator(operator, name=name)
    require_width(name, width, "circuit", num_qubits)
    return Terms.from_pairs(width, terms)


def require_width(name: str, width: int, other: str, other_width: int) -> None:
    """Refuse two things of different widths."""
    if width != other_width:
        raise ReplicaError(
            f"The {name} has {counted(width, 'qubit')} and the {other} has {other_width}. "
            "Give both the same width; apply_layout pads an operator with identities."
        )


def describe(terms: Terms) -> str:
    """The kinds of string in a sum, as ``8 ZZ + 8 X``."""
    kinds = Counter("".join(letter for _, letter in pauli) for pauli, _ in terms.pairs())
    common = kinds.most_common(_KINDS_SHOWN)
    shown = [(letters, count) for letters, count in common if len(letters) <= _LETTERS_SHOWN]
    parts = [f"{count:,} {letters}" for letters, count in shown]
    if others := len(terms) - sum(count for _, count in shown):
        parts.append(f"{others:,} others")
    return " + ".join(parts) or "none"
