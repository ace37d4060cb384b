"""Running the user's code: seeds, workers and time limits."""
