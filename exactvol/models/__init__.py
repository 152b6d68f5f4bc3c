"""Polytopes from economies (`bmw`) and from named families (`catalogue`)."""
