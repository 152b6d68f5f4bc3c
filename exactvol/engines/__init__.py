"""Volumes, moments and slices of a full-dimensional body, one algorithm a module."""
