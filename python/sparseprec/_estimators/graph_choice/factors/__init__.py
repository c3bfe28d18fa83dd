"""The best graph given hidden factors.

The model is x = B z + e, with z standard normal and e of sparse precision T. Its loss is that of
the covariance B B' + inverse(T). It is not convex, so what is found here is a local optimum.
"""
