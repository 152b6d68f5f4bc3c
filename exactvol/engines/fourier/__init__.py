"""Boxes with one cut, by the Fourier series of a sum of uniform numbers."""
