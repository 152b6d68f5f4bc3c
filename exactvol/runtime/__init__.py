"""Limits, progress, threads and processes: how work runs, whatever it computes."""
