"""What users ask of a polytope, answered exactly."""
