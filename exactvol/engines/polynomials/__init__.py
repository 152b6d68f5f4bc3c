"""Means of polynomials. docs/methods.md derives them."""
