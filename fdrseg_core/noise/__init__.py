"""The noise model: its size, its filter, and checks of both."""
