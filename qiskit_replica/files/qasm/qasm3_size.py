"""A dry run of an OpenQASM 3 program, which only counts what it would write out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from openqasm3 import ast

from qiskit_replica.files.limits import OPERATIONS
from qiskit_replica.files.qasm.qasm3_converter import Converter
from qiskit_replica.files.qasm.qasm3_loops import holds

# What makes one turn of a loop differ from the next in its size, or in what it leaves behind.
_VARYING = ast.ClassicalAssignment | ast.RangeDefinition | ast.ForInLoop | ast.WhileLoop


class SizeCheck(Converter):
    """Runs a program without building its gates, so that a limit is met before the long work."""

    def _call(self, node: ast.QuantumGate) -> None:
        for operand in node.qubits:
            # A single index is no broadcast, and most calls have nothing else.
            last = operand.indices[-1] if isinstance(operand, ast.IndexedIdentifier) else None
            if not isinstance(last, list) or isinstance(last[-1], ast.RangeDefinition):
                self._operand(operand)

    def _write_out(self, block: list[Any], name: str, values: Sequence[Any], kind: Any) -> None:
        if holds(block, _VARYING):
            super()._write_out(block, name, values, kind)
        elif not holds(block, ast.BranchingStatement):
            before = self._operations
            super()._write_out(block, name, values[:1], kind)
            self._operations = before + (self._operations - before) * len(values)
            OPERATIONS.check(self._operations, self.place)
