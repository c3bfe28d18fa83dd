//! A quasi-Newton method for log det plus a separable penalty. It holds no dense matrix, so it
//! suits large graphs whose Cholesky factor is sparse.

mod candidates;
mod descent;
mod families;
mod preconditioner;
mod rehearsal;
#[cfg(test)]
mod tests;

pub use candidates::{Candidates, Entry};
pub use descent::QuasiNewton;
pub use rehearsal::rehearse;
