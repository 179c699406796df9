"""Straight-line programs: the one form of an integrand that every back end reads."""
