"""The controls beside the trace: data, method, noise, kernel, sweeps and display.

It may import `views.components` and the layers under that.
"""
