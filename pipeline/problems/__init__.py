"""Users' integrals, from text to cells on the unit cube. docs/integrate.md has the argument."""
