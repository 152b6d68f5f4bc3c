"""Exact numbers, polytopes and their affine hulls."""
