"""Expectation propagation: a normal law fitted to a polytope, with no bound on its error."""
