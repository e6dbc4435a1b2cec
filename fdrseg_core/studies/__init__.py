"""The paper's simulation studies, which compare the methods.

It may import `workflow` and the layers under that.
"""
