"""Floquet Hamiltonians and certified Trotter errors of Qiskit circuits.

Qiskit imports every installed transpiler plugin, so each name here is loaded on first use.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from qiskit_replica.circuits.kicked import KickedCircuit as KickedCircuit
    from qiskit_replica.circuits.periods import Period as Period
    from qiskit_replica.circuits.periods import find_period as find_period
    from qiskit_replica.design.designer import design_circuit as design_circuit
    from qiskit_replica.design.dynamics.chains import design_dynamics as design_dynamics
    from qiskit_replica.design.dynamics.result import DesignedDynamics as DesignedDynamics
    from qiskit_replica.design.result import Design as Design
    from qiskit_replica.exceptions import ConvergenceWarning as ConvergenceWarning
    from qiskit_replica.exceptions import ReplicaError as ReplicaError
    from qiskit_replica.exceptions import ResonanceError as ResonanceError
    from qiskit_replica.exceptions import SizeLimitError as SizeLimitError
    from qiskit_replica.files import load_circuit as load_circuit
    from qiskit_replica.files import load_hamiltonian as load_hamiltonian
    from qiskit_replica.files import save_hamiltonian as save_hamiltonian
    from qiskit_replica.models import kicked_ising as kicked_ising
    from qiskit_replica.report.analysis import analyze as analyze
    from qiskit_replica.report.findings import Report as Report
    from qiskit_replica.series.chain import ChainExpansion as ChainExpansion
    from qiskit_replica.series.chain import synthesize_chain as synthesize_chain
    from qiskit_replica.series.expansion import Expansion as Expansion
    from qiskit_replica.series.optimal_order import estimate_optimal_order as estimate_optimal_order
    from qiskit_replica.series.poles import Pole as Pole
    from qiskit_replica.series.poles import resonant_couplings as resonant_couplings
    from qiskit_replica.series.replica_form import KickHarmonics as KickHarmonics
    from qiskit_replica.series.replica_form.closed_forms import (
        kicked_ising_formula as kicked_ising_formula,
    )
    from qiskit_replica.series.replica_form.closed_forms import (
        replica_sum_formula as replica_sum_formula,
    )
    from qiskit_replica.series.replica_form.commutator_form import kick_harmonics as kick_harmonics
    from qiskit_replica.series.replica_form.commutator_form import replica_terms as replica_terms
    from qiskit_replica.series.replica_form.replica_sums import replica_sum as replica_sum
    from qiskit_replica.series.resonances import Resonance as Resonance
    from qiskit_replica.series.synthesis import synthesize as synthesize
    from qiskit_replica.series.synthesis import synthesize_bch as synthesize_bch
    from qiskit_replica.sweeps import SweepTable as SweepTable
    from qiskit_replica.sweeps import sweep as sweep
    from qiskit_replica.transpiler.error_pass import TrotterErrorAnalysis as TrotterErrorAnalysis
    from qiskit_replica.trotter.comparison import Comparison as Comparison
    from qiskit_replica.trotter.comparison import Formula as Formula
    from qiskit_replica.trotter.comparison import compare_formulas as compare_formulas
    from qiskit_replica.trotter.corrector import corrected_circuit as corrected_circuit
    from qiskit_replica.trotter.error import TrotterError as TrotterError
    from qiskit_replica.trotter.error import trotter_error as trotter_error
    from qiskit_replica.trotter.estimates.fidelity import Fidelity as Fidelity
    from qiskit_replica.trotter.observables import ObservableError as ObservableError
    from qiskit_replica.trotter.step_counts import steps_needed as steps_needed
    from qiskit_replica.verification import Verification as Verification
    from qiskit_replica.verification import verify as verify

_MODULES = {
    "circuits.kicked": ("KickedCircuit",),
    "circuits.periods": ("Period", "find_period"),
    "design.designer": ("design_circuit",),
    "design.dynamics.chains": ("design_dynamics",),
    "design.dynamics.result": ("DesignedDynamics",),
    "design.result": ("Design",),
    "exceptions": ("ConvergenceWarning", "ReplicaError", "ResonanceError", "SizeLimitError"),
    "files": ("load_circuit", "load_hamiltonian", "save_hamiltonian"),
    "models": ("kicked_ising",),
    "report.analysis": ("analyze",),
    "report.findings": ("Report",),
    "series.chain": ("ChainExpansion", "synthesize_chain"),
    "series.expansion": ("Expansion",),
    "series.optimal_order": ("estimate_optimal_order",),
    "series.poles": ("Pole", "resonant_couplings"),
    "series.replica_form": ("KickHarmonics",),
    "series.replica_form.closed_forms": ("kicked_ising_formula", "replica_sum_formula"),
    "series.replica_form.commutator_form": ("kick_harmonics", "replica_terms"),
    "series.replica_form.replica_sums": ("replica_sum",),
    "series.resonances": ("Resonance",),
    "series.synthesis": ("synthesize", "synthesize_bch"),
    "sweeps": ("SweepTable", "sweep"),
    "transpiler.error_pass": ("TrotterErrorAnalysis",),
    "trotter.comparison": ("Comparison", "Formula", "compare_formulas"),
    "trotter.corrector": ("corrected_circuit",),
    "trotter.error": ("TrotterError", "trotter_error"),
    "trotter.estimates.fidelity": ("Fidelity",),
    "trotter.observables": ("ObservableError",),
    "trotter.step_counts": ("steps_needed",),
    "verification": ("Verification", "verify"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(f"{__name__}.plots")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__", "plots"]
