"""The solvers' compiled inner loops."""
