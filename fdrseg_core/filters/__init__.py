"""Low-pass kernels, their responses to steps, and estimators of σ."""
