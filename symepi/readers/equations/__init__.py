"""The text of a model's equations, from tokens to sympy. `system.read_equations` runs the steps."""
