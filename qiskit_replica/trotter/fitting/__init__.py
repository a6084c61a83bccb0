"""Fitting the angles of rotations, so that they take some states where they should go."""
