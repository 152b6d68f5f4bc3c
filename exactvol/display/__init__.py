"""Shows exact results: as sympy numbers, as text and as HTML."""
