"""Finding the evolution in a circuit: its periods or steps, and what comes before and after.

Each stage runs once and hands on its result:

1. Gates. ``cuts`` turns each instruction into primitives, and notes where they repeat.
2. Rotations. ``readings`` pulls the Clifford gates through them. ``rebuilt`` goes by the two-qubit
   blocks instead, if there is a target and the rotations do not add up to it.
3. Period. ``search`` takes the best reading by one sort key, and ``unequal_steps`` finds a ramp.
4. Trust. ``trust`` says whether that reading is what was meant.

``experiment`` runs them for ``analyze`` and for whole circuits, ``finding`` for ``find_period``.
"""

from qiskit_replica.circuits.periods.finding import Period, find_period

__all__ = ["Period", "find_period"]
