//! Estimates of `S` that take more than a product of the samples.

pub mod em;
pub mod latent;
