"""pytest modules that pair each method with its oracle, and the faults that must be caught."""
