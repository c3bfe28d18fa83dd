//! Convex methods, and the parts that they share. None knows which estimator it serves.

pub(crate) mod gama;
pub(crate) mod lbfgs;
pub mod newton;
pub(crate) mod quadratic;
pub(crate) mod quasi_newton;
pub(crate) mod real;
pub(crate) mod sandwich;
pub mod spectral;
mod tracker;

pub use tracker::Goal;
pub(crate) use tracker::{Headway, Tracker};
