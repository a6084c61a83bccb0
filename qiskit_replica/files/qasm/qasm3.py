"""OpenQASM 3, parsed by the reference parser."""

from __future__ import annotations

import contextlib
import io
import re
import warnings

from qiskit import QuantumCircuit

from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.files.limits import QASM3_LENGTH
from qiskit_replica.files.qasm.qasm_source import StatementError, line_and_cause, with_includes

# Qiskit exports a GlobalPhaseGate as an empty gate on no qubits, which the grammar forbids.
_PHASE_GATE_DEFINITION = re.compile(r"\bgate global_phase\w*\(\w+\) *\{(?P<space>\s*)\}")
_PHASE_GATE_CALL = re.compile(r"\bglobal_phase\w*(?=\([^;]*+(?<=\) );)")
_LOADER_DEPTH = 3  # From read_qasm3 to the caller of load_circuit.


def read_qasm3(source: str, name: str) -> QuantumCircuit:
    """The circuit of an OpenQASM 3 program that has no comments."""
    text = with_includes(source, name, [])
    QASM3_LENGTH.check(max(len(source), len(text)), name)
    text, phase_gates = _PHASE_GATE_DEFINITION.subn(r"\g<space>", text)
    if phase_gates:
        text = _PHASE_GATE_CALL.sub("gphase", text)
    # The parser is slow to import, and most runs never need it.
    from qiskit_replica.files.qasm.qasm3_calls import parse_program
    from qiskit_replica.files.qasm.qasm3_converter import Converter
    from qiskit_replica.files.qasm.qasm3_size import SizeCheck

    converter = Converter(name, text)
    try:
        # ANTLR prints each syntax error as well as raising it.
        with contextlib.redirect_stderr(io.StringIO()):
            program = parse_program(text, name)
        try:
            SizeCheck(name, text).convert(program)
        except SizeLimitError:
            raise
        except Exception:  # The converter names the first fault, which may lie before this one.
            pass
        circuit = converter.convert(program)
    except ReplicaError:
        raise
    except StatementError as fault:
        raise fault.located(source, name, converter.line) from None
    except RecursionError:
        raise SizeLimitError(
            f"{name} nests its expressions or blocks too deeply to be parsed. "
            "Flatten them, or save the circuit as QPY."
        ) from None
    except Exception as error:  # The parser, arithmetic and Qiskit each raise their own kinds.
        line, cause = line_and_cause(error, converter.line)
        raise StatementError(cause).located(source, name, line) from None
    for place, reading in converter.doubts.items():
        warnings.warn(f"{place}: {reading}.", stacklevel=_LOADER_DEPTH)
    return circuit
