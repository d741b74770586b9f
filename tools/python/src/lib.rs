//! The native half of the Python package. The Python half, in `graphq/`, turns users' objects into
//! plain arrays and back, and is all that users see.

mod array;
mod columns;
mod errors;
mod interruptible;
mod names;
mod pack;
mod store;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::pack::{pack_batches, pack_files, table_meaning};
    #[pymodule_export]
    use crate::store::{Options, Store};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
