//! The extension module `sparseprec._core`: converts, releases the GIL and polls for signals.

mod convert;
mod inverse;
mod lasso;
mod run;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("SolverError", module.py().get_type::<run::SolverError>())?;
    inverse::register(module)?;
    lasso::register(module)?;
    Ok(())
}
