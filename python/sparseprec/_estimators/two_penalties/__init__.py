"""The tuning that the joint and the latent graphical lasso share: alpha, and a second penalty."""
