"""The methods that the paper compares with. None of them bounds its false jumps."""
