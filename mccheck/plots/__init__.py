"""Plots as plain data, and the ways of drawing them."""
