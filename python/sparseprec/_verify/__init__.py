"""Recomputes a certificate's bound in plain NumPy. Nothing here uses the solvers' code."""
