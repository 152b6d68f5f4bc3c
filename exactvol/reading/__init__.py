"""Turns what users give into exact rows: numbers, text, sympy, arrays and frames. Files pass through it too."""
