"""What to draw of a long trace, and drawing it with Matplotlib."""
