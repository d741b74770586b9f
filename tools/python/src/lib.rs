//! The native half of the Python package. The Python half, in `graphq/`, turns users' objects into
//! Arrow's batches and back, and is all that users see.

mod answer;
mod arrow;
mod commands;
mod errors;
mod interruptible;
mod names;
mod pack;
mod store;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::commands::{run_graphpack, run_graphq};
    #[pymodule_export]
    use crate::store::{Options, Store};
    #[pymodule_export]
    use crate::{arrow::Table, names::names, pack::pack, pack::preview};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
