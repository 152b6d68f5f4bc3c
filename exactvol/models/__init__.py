"""Polytopes from economies (`bmw`, `sim`, `pc`), metabolic networks (`metabolic`) and named families (`catalogue`)."""
