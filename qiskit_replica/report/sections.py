"""The parts of a report. Each has tables for people and the same facts for programs."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from qiskit_replica._display import Table, counted, pauli_name, table_of
from qiskit_replica._options import option
from qiskit_replica.circuits.kicked import KickedCircuit, describe
from qiskit_replica.circuits.periods.experiment import Experiment
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.series.expansion import as_expansion
from qiskit_replica.series.truncation import TruncatedSeries
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.bounds.ramps import Ramp
from qiskit_replica.trotter.error import TrotterError
from qiskit_replica.trotter.error_table import bounds_table, error_remarks, worst_qubits_note
from qiskit_replica.trotter.error_terms import series_parts

ESTIMATED_QUBITS = 12
"""Up to this width a report has the error itself, which then takes seconds at most."""

_TERMS_LISTED, _ERROR_TERMS_LISTED = 8, 4
"""The rows of a table of terms, and of each of the two tables of error terms."""

_TERMS_GROUPED = 5000
"""How many of the largest terms are looked through for those that are alike."""

_SAME_TERM = 1e-7
"""A term that differs from the target's by less than this share of a step differs by rounding."""


class Section(NamedTuple):
    """Tables, and their facts in types that JSON has."""

    tables: list[Table]
    facts: Any


def term_facts(terms: Terms) -> list[dict[str, Any]]:
    """Terms for JSON."""
    return [{"pauli": pauli_name(pauli), "coefficient": value} for pauli, value in terms.pairs()]


def largest_terms(title: str, terms: Terms, count: int = _TERMS_LISTED) -> Section:
    """The largest terms. Those that differ only by their qubits share a row."""
    alike = defaultdict(list)
    for pauli, value in terms.largest(_TERMS_GROUPED).pairs():
        letters = "".join(sorted(letter for _, letter in pauli))
        alike[letters, f"{value:.3g}"].append((value, pauli_name(pauli)))
    rows = [(*first, f"and {len(rest)} alike" if rest else "") for first, *rest in alike.values()]
    hidden = ["Smaller terms are not shown."] if len(rows) > count else []
    tables = [Table(title, rows[:count], notes=hidden)] if rows else []
    return Section(tables, term_facts(terms.largest(count)))


def circuit_section(experiment: Experiment) -> Section:
    """How the circuit was read."""
    layering = experiment.layering
    counts = {
        "preparation_gates": len(experiment.before),
        "remainder_gates": len(experiment.after),
        "measurements": len(experiment.measurements),
    }
    nouns = "preparation gate", "trailing gate", "final measurement"
    aside = [counted(n, noun) for n, noun in zip(counts.values(), nouns, strict=True) if n]
    notes = list(layering.notes)
    if aside:
        overrule = f"{option('preparation')} and {option('reps')} overrule this."
        notes.insert(0, f"Set aside: {', '.join(aside)}. {overrule}")
    if experiment.steps:
        notes.append(f"That period is a ramp of {counted(len(experiment.steps), 'unequal step')}.")
    elif layering.reps == 1:
        notes.append("It is read as one step.")
    table = replace(table_of(KickedCircuit(layering)), notes=notes)
    drift, kick = layering.sizes
    facts = {
        "num_qubits": layering.num_qubits,
        "periods": layering.reps,
        "steps": sum(step.reps for step in experiment.steps) or layering.reps,
        "ramp": bool(experiment.steps),
        "set_aside": counts,
        "drift": {"summary": describe(drift), "terms": term_facts(layering.drift)},
        "kick": {"summary": describe(kick), "terms": term_facts(layering.kick)},
        "kick_strength": layering.kick_strength,
        "notes": list(layering.notes),
    }
    return Section([table], facts)


def target_section(problem: Problem | Ramp, *, given: bool) -> Section:
    """The generator that the Trotter error is measured against, or that of each step of a ramp."""
    source = "given" if given else "assumed"
    targets = [step.whole_target for step in problem.steps]
    # Sizes are added, since a string's coefficients may cancel over a ramp.
    strings = Terms.join(problem.num_qubits, [step.target for step in problem.steps])
    summary = describe(strings.absolute().merged())
    if len(targets) == 1:
        shown = {f"Target Hamiltonian times the whole time ({source}): {summary}": targets[0]}
    else:
        shown = {
            f"Target of the first step, time included ({source})": targets[0],
            f"Target of the last step, time included ({source})": targets[-1],
        }
    tables = []
    for title, target in shown.items():
        tables += largest_terms(title, target.take(target.lengths > 0)).tables
    gap = Terms.join(problem.num_qubits, [step.gap.scaled(step.reps) for step in problem.steps])
    gap = gap.take(np.abs(gap.coefficients) > _SAME_TERM * strings.norm())
    differences = largest_terms("The sum of the gates' terms, less the target", gap)
    facts = {
        "source": source,
        "differences": differences.facts,
        "summary": summary,
        "terms": term_facts(Terms.join(problem.num_qubits, targets).merged()),
        "steps": [term_facts(target) for target in targets] if len(targets) > 1 else None,
    }
    return Section(tables + differences.tables, facts)


def hamiltonian_section(truncated: TruncatedSeries, *, with_terms: bool = True) -> Section:
    """The size of each order, the bound and the leading terms."""
    expansion, bound = as_expansion(truncated), truncated.uncapped_bound
    table = table_of(expansion)
    notes = [note for note in table.notes if note not in truncated.given.notes]
    terms = largest_terms("Its largest terms", truncated.hamiltonian)
    facts = {
        "order": expansion.order,
        "branch": expansion.branch,
        "stop_reason": expansion.stop_reason,
        "orders": [
            {"order": r, "strings": len(truncated.term(r)), "norm": norm}
            for r, norm in enumerate(expansion.norms)
        ],
        "error_bound": expansion.error_bound,
        "error_bound_per_qubit": bound / max(truncated.given.num_qubits, 1),
        "vacuous": bound >= 2,
        "resonances": [
            {**asdict(resonance), "qubits": list(resonance.qubits)}
            for resonance in expansion.resonances
        ],
        "largest_terms": terms.facts,
    }
    return Section([replace(table, notes=notes), *(terms.tables if with_terms else [])], facts)


def error_section(error: TrotterError) -> Section:
    """The bounds, the error itself where it is cheap, and its largest terms."""
    problem = error._problem
    width = problem.layering.num_qubits
    table = bounds_table(problem)
    rows = list(table.rows)
    value, source = None, None
    with suppress(SizeLimitError):
        value, source = error._estimate if width <= ESTIMATED_QUBITS else (None, None)
    if value is not None:
        rows.insert(0, ("error, by simulation" if source == "gates" else "estimate", value))
    parts = _telling_parts(problem)
    notes = error_remarks(problem)
    if any(map(len, parts.values())):
        notes.insert(0, worst_qubits_note(error.by_qubit))
    tables, terms = [replace(table, rows=rows, notes=notes)], []
    for part, operator in parts.items():
        largest = largest_terms(
            f"Largest error terms, {part} in time", operator, _ERROR_TERMS_LISTED
        )
        tables += largest.tables
        terms += [{**term, "part": part} for term in largest.facts]
    facts = {
        "bound": error.bound,
        "bound_per_qubit": problem.bounds.spectral / max(width, 1),
        "vacuous": error.bound >= 2,
        "bounded_part": error.bounded_part,
        "growing_part": error.growing_part,
        "average_bound": error.average_bound,
        "commutator_bound": error.commutator_bound,
        "estimate": value,
        "estimate_source": source,
        "largest_terms": sorted(terms, key=lambda term: -abs(term["coefficient"])),
    }
    return Section(tables, facts)


def _telling_parts(problem: Problem | Ramp) -> dict[str, Terms]:
    """The bound's terms, unless what the series leaves out is larger than they are."""
    return series_parts(problem) if problem.certificate_part < problem.bounds.spectral / 2 else {}
