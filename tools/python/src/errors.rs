//! The library's errors as Python's exceptions.

use graphq::Error;
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;

pyo3::import_exception!(graphq._errors, StoreError);

/// For `map_err`.
pub fn exception(error: Error) -> PyErr {
    let message = with_keywords(&error.to_string());
    match error {
        // Given a number, `OSError` picks the subclass.
        Error::Io { source, .. } => match source.raw_os_error() {
            Some(number) => PyOSError::new_err((number, message)),
            None => PyOSError::new_err(message),
        },
        Error::Input { .. } | Error::Limit { .. } | Error::Usage(_) => {
            PyValueError::new_err(message)
        }
        Error::Memory { .. } => PyMemoryError::new_err(message),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        Error::Other(other) => match other.downcast::<PyErr>() {
            Ok(raised) => *raised,
            Err(_) => PyOSError::new_err(message),
        },
        _ => StoreError::new_err(message),
    }
}

/// Spells the settings in a message as Python's keywords, such as `weight_column=`.
pub fn with_keywords(message: &str) -> String {
    graphq::reword(message, |setting| {
        // The only file that Python names for writing is a new store.
        let keyword = if setting.name == "output" { "path" } else { &setting.name };
        match setting.value {
            Some(value) => format!("{keyword}={value:?}"),
            None => format!("{keyword}="),
        }
    })
}
