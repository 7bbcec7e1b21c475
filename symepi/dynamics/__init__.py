"""What can be computed of a model without a theorem: its equilibria, their Jacobians, and the radius of F V^-1."""
