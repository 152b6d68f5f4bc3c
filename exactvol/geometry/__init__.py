"""Polytopes, their affine hulls, and the full-dimensional bodies that engines measure."""
