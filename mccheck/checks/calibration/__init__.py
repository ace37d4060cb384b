"""What the checks of estimators share: replications in, findings, a diagnosis and plots out."""
