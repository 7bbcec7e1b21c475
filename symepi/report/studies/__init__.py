"""The reports and pictures of the numerical studies."""
