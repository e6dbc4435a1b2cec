"""The checks of an idealization, which give its findings.

They may import the stages that they judge, and only `channels.result` calls them.
"""
