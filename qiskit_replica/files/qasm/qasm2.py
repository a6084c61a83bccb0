"""OpenQASM 2, with the gates that Qiskit and other toolkits write without defining them."""

from __future__ import annotations

import re
from collections import Counter

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Delay, Gate, Instruction

from qiskit_replica.files.limits import CLBITS, OPERATIONS, QUBITS
from qiskit_replica.files.qasm.qasm_source import (
    ADVICE_TO_CORRECT,
    ADVICE_TO_DEFINE,
    StatementError,
    gate_sizes,
    line_and_cause,
    require_counts,
    with_includes,
)
from qiskit_replica.files.qasm.toolkit_gates import (
    QISKIT_GATES,
    QUANTINUUM_GATES,
    QUANTINUUM_INCLUDES,
    TOOLKIT_NAMES,
    KnownGate,
    toolkit_gate,
)
from qiskit_replica.files.text import line_of, quoted

_DECLARED = re.compile(r"\b(gate|opaque|qreg|creg)\s+(\w+)")
_REGISTER = re.compile(r"\b([qc])reg\s+(\w+)\s*\[\s*(\d+)")
_GATE_DEFINITION = re.compile(r"\bgate\s[^{}]*(\{[^}]*\}?)?")
_BARE_ARGUMENT = re.compile(r"\b([A-Za-z_]\w*)\s*(?=[,;])")
_UNDEFINED = None, "opaque"
_TOOLKIT_CALL = re.compile(
    r"(?<=[;{}])(?P<start>\s*+(?:if\s*+\([^()]*+\)\s*+|opaque\s++)?)"
    rf"(?P<name>{'|'.join(sorted(TOOLKIT_NAMES))})\b(?P<rest>[^;{{}}]*+)(?=;)"
)


def read_qasm2(source: str, name: str) -> QuantumCircuit:
    """The circuit of an OpenQASM 2 program that has no comments."""
    included: list[str] = []
    program = with_includes(source, name, included)
    _check_size(program, name)
    # Qiskit lets a custom instruction overrule the file's definition, so those are withheld.
    declared = {word: kind for kind, word in _DECLARED.findall(program)}
    known = {**QISKIT_GATES, "delay": KnownGate(1, 1, _delay_of)}
    if QUANTINUUM_INCLUDES.intersection(included):
        known |= QUANTINUUM_GATES
    gates = {word: gate for word, gate in known.items() if declared.get(word) in _UNDEFINED}

    def renamed(call: re.Match[str]) -> str:
        """The call under a name that Qiskit accepts: in lower case, and one for each width."""
        word = call["name"]
        if declared.get(word) == "gate":
            return call[0]
        angles, _, operands = call["rest"].rpartition(")")
        angle_count, qubit_count = _count_items(angles.strip().lstrip("(")), _count_items(operands)
        gate = toolkit_gate(word, angles=angle_count, qubits=qubit_count)
        try:
            require_counts(word, "angle", angle_count, gate.angles)
            require_counts(word, "qubit", qubit_count, gate.qubits)
        except StatementError as fault:
            if declared.get(word) == "opaque":  # It is the file's own gate, then.
                return call[0]
            raise fault.located(source, name, line_of(program, call.start("name"))) from None
        alias = f"toolkit_{word}_{angle_count}_{qubit_count}"
        gates[alias] = gate
        return call["start"] + alias + call["rest"]

    accepted = _TOOLKIT_CALL.sub(renamed, program)
    for word in TOOLKIT_NAMES & declared.keys():
        if word[0].isupper():
            accepted = re.sub(rf"\b{word}\b", f"own_{word}", accepted)
    try:
        return qasm2.loads(
            accepted,
            include_path=(),
            custom_instructions=[
                qasm2.CustomInstruction(word, *gate, builtin=True) for word, gate in gates.items()
            ],
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
        )
    except Exception as error:  # Gate constructors and deep expressions raise their own kinds.
        line, cause = line_and_cause(error, None)
        advice = ADVICE_TO_DEFINE if "not defined" in cause else ADVICE_TO_CORRECT
        raise StatementError(cause, advice).located(source, name, line) from None


def _count_items(text: str) -> int:
    return text.count(",") + 1 if text.strip() else 0


def _delay_of(duration: float) -> Instruction:
    """Qiskit exports a delay without its unit, and only a whole number can be one of samples."""
    return Delay(int(duration)) if duration.is_integer() else Gate("delay", 1, [duration])


def _check_size(program: str, name: str) -> None:
    totals: Counter[str] = Counter()
    sizes = {}
    line, position = 1, 0
    for match in _REGISTER.finditer(program):
        line, position = line + program.count("\n", position, match.start()), match.start()
        kind, sizes[match[2]] = match[1], int(match[3][:20])
        totals[kind] += sizes[match[2]]
        (QUBITS if kind == "q" else CLBITS).check(totals[kind], f"{name}, line {line}")
    # A statement on a whole register stands for one operation on each of its bits.
    statements = _GATE_DEFINITION.sub("", program)
    arguments = _BARE_ARGUMENT.findall(statements)
    OPERATIONS.check(program.count(";") + sum(sizes.get(word, 0) for word in arguments), name)
    for gate, size in gate_sizes(program).items():
        if size > OPERATIONS.most and re.search(rf"\b{gate}\b", statements):
            OPERATIONS.check(size, f"{name}, gate {quoted(gate)}")
