"""Audits of other libraries: a test module for each, holding its table of samplers."""
