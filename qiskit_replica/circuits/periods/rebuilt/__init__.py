"""Reading a circuit by its blocks and a target, where optimisation has rebuilt the gates."""
