"""Speed and calibration studies. docs/benchmarks.md has their method and current results."""
