"""The ``sparseprec`` command."""
