"""Certified Gauss quadrature of one cell. docs/proof.md proves the bounds."""
