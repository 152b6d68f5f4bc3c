"""Hit-and-run sampling, estimates from it, and verdicts on anyone's samples."""
