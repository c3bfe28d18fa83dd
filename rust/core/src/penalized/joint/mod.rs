//! The graphical lasso of several groups.
