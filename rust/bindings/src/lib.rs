//! The extension module `sparseprec._core`: converts, releases the GIL and polls for signals.

#[cfg(target_os = "linux")]
mod allocator;
mod best_graph;
mod columnwise;
mod convert;
mod cuts;
mod entry_bounds;
mod fit_graph;
mod joint;
mod lasso;
mod latent;
mod precision;
mod run;
mod samples;
mod spectral;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("SolverError", module.py().get_type::<run::SolverError>())?;
    entry_bounds::register(module)?;
    fit_graph::register(module)?;
    best_graph::register(module)?;
    columnwise::register(module)?;
    cuts::register(module)?;
    precision::register(module)?;
    joint::register(module)?;
    lasso::register(module)?;
    latent::register(module)?;
    spectral::register(module)?;
    samples::register(module)?;
    Ok(())
}
