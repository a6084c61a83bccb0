"""The series for the Floquet Hamiltonian, its certificate and its resonances."""
