"""Proved digits for the nerd snipers problem (arXiv 2409.06068)."""
