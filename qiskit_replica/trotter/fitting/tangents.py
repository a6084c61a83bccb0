"""A state's derivatives by the angles of the rotations that it goes through: the hot path of a fit.

The derivative by one angle is ``-i P`` times the state at that gate, carried through all later
gates. A *bundle* holds the state and 15 such tangents side by side in single precision, so that an
entry is one cache line and a rotation is a few vector instructions for all of them. A bundle begins
at the first gate that one of its parameters enters. The state itself, and so the residual, is kept
in double precision: rounding in the slopes only bends the way to the same least residual.

Entries are numbered as in ``estimates/rotations.py``.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from qiskit_replica.algebra.packed.compiler import helper, kernel
from qiskit_replica.pauli.arrays import Array, distinct
from qiskit_replica.trotter.estimates.rotations import (
    RotationMasks,
    first_of_pair,
    rotate_vector,
    signed,
)

BUNDLE_LANES = 16
"""The numbers in an entry of a bundle. The last is the state's."""

_TANGENT_LANES = BUNDLE_LANES - 1

_LINE_BYTES = 64


class Gates:
    """Rotations whose angles depend on the coordinates of a point.

    Args:
        masks: The strings.
        scales: Each angle over its coordinate, or the angle itself if it is fixed.
        coordinates: The coordinate of each angle, or -1 if it is fixed.

    Attributes:
        varied: The coordinates that enter, in the order in which they first do.
        work: The updates of a bundle's entry that the tangents take, for each amplitude.
    """

    def __init__(self, masks: RotationMasks, scales: Array, coordinates: Array) -> None:
        self._masks, self._scales, self._coordinates = masks, scales, coordinates
        self._moving = np.flatnonzero(coordinates >= 0)
        firsts, numbers = distinct(coordinates[self._moving])
        self._firsts = self._moving[firsts]
        self._tangents = np.full(len(scales), -1)
        self._tangents[self._moving] = numbers
        self.varied = coordinates[self._firsts]
        self.work = float((len(scales) - self._firsts[::_TANGENT_LANES]).sum())

    def run(self, point: Array, states: Array) -> Array:
        """Rows of states after the gates."""
        return self._masks.rotated(self._angles(point), states)

    def run_with_tangents(self, point: Array, states: Array, tangents: Array) -> Array:
        """The same, with the derivatives by ``varied`` put in the real rows of ``tangents``."""
        angles, (x_masks, z_masks, signs) = self._angles(point), self._masks
        result = np.array(states, dtype=complex, order="C")
        rows = result.view(float)
        rotations = x_masks, z_masks, np.cos(angles), signs * np.sin(angles)
        entering = signs * self._scales, self._tangents, self._firsts
        _carry_tangents(rows, _empty_bundle(rows.shape[1]), tangents, *rotations, *entering)
        return result

    def _angles(self, point: Array) -> Array:
        angles = self._scales.copy()
        angles[self._moving] *= point[self._coordinates[self._moving]]
        return angles


def _empty_bundle(entries: int) -> Array:
    """A bundle whose entries start on cache lines."""
    space = np.empty((entries + 1) * BUNDLE_LANES, dtype=np.float32)
    start = -space.ctypes.data % _LINE_BYTES // space.itemsize
    return space[start : start + entries * BUNDLE_LANES].reshape(entries, BUNDLE_LANES)


@intrinsic
def _emit_turn_entries(_: Any, bundle: Any, here: Any, there: Any, cosine: Any, sine: Any) -> Any:
    # The compiler cannot tell that two entries differ, and so would not use vectors by itself.
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), BUNDLE_LANES)
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        entries = builder.bitcast(data, vector.as_pointer())

        def in_all_lanes(value: Any) -> Any:
            one = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
            zeros = ir.VectorType(ir.IntType(32), BUNDLE_LANES)([0] * BUNDLE_LANES)
            return builder.shuffle_vector(one, one, zeros)

        def times(factor: Any, lanes: Any) -> Any:
            return builder.fmul(in_all_lanes(factor), lanes, flags=["contract"])

        first, second = builder.gep(entries, [args[1]]), builder.gep(entries, [args[2]])
        mine, other = builder.load(first), builder.load(second)
        cosine, sine = args[3:]
        builder.store(
            builder.fadd(times(cosine, mine), times(sine, other), "", ["contract"]), first
        )
        builder.store(
            builder.fsub(times(cosine, other), times(sine, mine), "", ["contract"]), second
        )

    return types.void(bundle, types.int64, types.int64, types.float32, types.float32), generate


_turn_entries = cast(Callable[[Array, int, int, Any, Any], None], _emit_turn_entries)
"""Turn two entries of a bundle into each other, in all lanes."""


@helper
def _rotate_bundle(bundle: Array, x_mask: int, z_mask: int, cosine: Any, sine: Any) -> None:
    for pair in range(len(bundle) // 2):
        entry = first_of_pair(pair, x_mask)
        _turn_entries(bundle, entry, entry ^ x_mask, cosine, signed(sine, entry & z_mask))


@helper
def _add_tangent(bundle: Array, lane: int, x_mask: int, z_mask: int, slope: Any) -> None:
    """Add ``-i P`` times the state and the slope, which holds the string's sign, to a lane."""
    for entry in range(len(bundle)):
        source = bundle[np.uint64(entry ^ x_mask), _TANGENT_LANES]
        bundle[np.uint64(entry), np.uint64(lane)] += signed(slope, entry & z_mask) * source


@kernel
def _carry_tangents(
    states: Array,
    bundle: Array,
    result: Array,
    x_masks: Array,
    z_masks: Array,
    cosines: Array,
    sines: Array,
    slopes: Array,
    tangents: Array,
    firsts: Array,
) -> None:
    """Run the rows of ``states`` through the gates, and fill ``result[tangent, state and entry]``.

    A gate adds to the tangent ``tangents[gate]``, and ``firsts[tangent]`` is the first that does.
    """
    entries, gates = len(bundle), len(cosines)
    for row in range(len(states)):
        state, reached = states[row], 0
        for low in range(0, len(firsts), _TANGENT_LANES):
            lanes = min(_TANGENT_LANES, len(firsts) - low)
            for gate in range(reached, firsts[low]):
                rotate_vector(state, x_masks[gate], z_masks[gate], cosines[gate], sines[gate])
            reached = firsts[low]
            for entry in range(entries):
                for lane in range(_TANGENT_LANES):
                    bundle[entry, lane] = 0
                bundle[entry, _TANGENT_LANES] = state[entry]
            for gate in range(reached, gates):
                x_mask, z_mask, lane = x_masks[gate], z_masks[gate], tangents[gate] - low
                cosine, sine = np.float32(cosines[gate]), np.float32(sines[gate])
                _rotate_bundle(bundle, x_mask, z_mask, cosine, sine)
                if 0 <= lane < lanes:
                    _add_tangent(bundle, lane, x_mask, z_mask, np.float32(slopes[gate]))
            for lane in range(lanes):
                target = result[low + lane, row * entries :]
                for entry in range(entries):
                    target[entry] = bundle[entry, lane]
        for gate in range(reached, gates):
            rotate_vector(state, x_masks[gate], z_masks[gate], cosines[gate], sines[gate])
