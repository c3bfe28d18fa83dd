//! The graphical lasso with hidden factors: a sparse matrix less one of low rank.
