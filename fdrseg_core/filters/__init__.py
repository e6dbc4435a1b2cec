"""Low-pass kernels, their responses to steps, and estimators of σ.

It may import `data` and the layers under that.
"""
