"""The placing triangulation, which needs the points alone."""
