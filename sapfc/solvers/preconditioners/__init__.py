"""Approximate inverses of the Hessian, made from what the equations say of their moduli."""
