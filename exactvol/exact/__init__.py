"""Exact numbers, linear forms, and the rows that describe a set."""
