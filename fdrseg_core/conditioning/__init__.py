"""What is done to a trace before it is segmented, and the model of its noise.

It may import `estimators` and the layers under that.
"""
