"""Run a source against the oracles and return a Verdict."""
