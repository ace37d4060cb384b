"""Targets for vectors and permutations."""
