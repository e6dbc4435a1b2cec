"""What to draw of each result."""
