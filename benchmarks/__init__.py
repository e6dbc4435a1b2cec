"""Speed, memory and accuracy. `python -m benchmarks` lists the suites."""
