"""Ion channels: conductance levels, brief events, dwell times."""
