"""Large systems whose equations stay unsolved, so that nothing grows with the square of their size."""
