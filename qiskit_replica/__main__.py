"""``python -m qiskit_replica`` is the ``qiskit-replica`` command."""

from qiskit_replica.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
