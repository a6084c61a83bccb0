"""Trotter errors, step counts, correctors and the transpiler plugin."""
