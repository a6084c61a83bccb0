"""Designs for a list of times, with the errors of observables."""
