"""What several tests share: the plain twins of the kernels, and ways to work the page."""
