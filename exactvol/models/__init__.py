"""Polytopes from economies (`bmw`), from metabolic networks (`metabolic`) and from named families (`catalogue`)."""
