//! Matrix kernels for sparseprec.
//!
//! This is the only crate that instantiates faer's generic routines, so the solvers rebuild
//! without them. Matrices are nalgebra's, and faer works on views of the same storage.

#![warn(missing_docs)]

pub mod dense;
mod derivative;
mod elimination;
mod factor;
mod screen;
mod sparse;
pub mod vector;

pub use dense::{NotPositiveDefinite, Parallelism};
pub use derivative::InverseDerivative;
pub use factor::{Factor, IncompleteFactor, InversePaths, PANEL_WIDTH};
pub use screen::Screen;
pub use sparse::{Pair, SparseSymmetric};

/// A dense matrix, stored by columns.
pub type Matrix = nalgebra::DMatrix<f64>;
