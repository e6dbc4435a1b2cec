"""What is done to a trace before it is segmented, and the model of its noise."""
