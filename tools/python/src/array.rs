//! Vectors that NumPy takes over without a copy.

use std::any::Any;

use pyo3::prelude::*;
use pyo3::types::PyDict;

/// Keeps a vector alive, and never touches it again: its memory is now the array's.
#[pyclass(frozen, module = "graphq._native")]
struct Owner {
    _vector: Box<dyn Any + Send + Sync>,
    #[pyo3(get, name = "__array_interface__")]
    interface: Py<PyDict>,
}

/// A type that NumPy has too.
pub trait Item: Send + Sync + 'static {
    /// NumPy's letter for its kind.
    const KIND: char;
}

macro_rules! items {
    ($($type:ty = $kind:literal),*) => {$(
        impl Item for $type {
            const KIND: char = $kind;
        }
    )*};
}

items!(bool = 'b', i8 = 'i', i64 = 'i', u8 = 'u', u64 = 'u', f64 = 'f');

pub fn array<T: Item>(py: Python<'_>, mut vector: Vec<T>) -> PyResult<Bound<'_, PyAny>> {
    let (interface, is_read_only) = (PyDict::new(py), false);
    let order = if cfg!(target_endian = "big") { '>' } else { '<' };
    interface.set_item("version", 3)?;
    interface.set_item("shape", (vector.len(),))?;
    interface.set_item("typestr", format!("{order}{}{}", T::KIND, size_of::<T>()))?;
    interface.set_item("data", (vector.as_mut_ptr().expose_provenance(), is_read_only))?;
    let owner = Owner { _vector: Box::new(vector), interface: interface.unbind() };
    py.import("numpy")?.call_method1("asarray", (owner,))
}
