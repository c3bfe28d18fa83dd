"""Relatives of the graphical lasso: other penalties, constraints and columnwise estimators."""
