//! Estimators with an L1 penalty: the graphical lasso, CLIME and neighbourhood selection.

pub mod columnwise;
pub mod joint;
pub mod lasso;
pub mod latent;
