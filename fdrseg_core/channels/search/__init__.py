"""Choosing among the explanations of a trace: the moves that propose them, and their one score.

It may import `channels.learning` and what that does.
"""
