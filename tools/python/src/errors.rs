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

/// Spells a message's options as Python's keywords: `--weight-column` as `weight_column=`. What
/// it quotes is the user's, and stays.
pub fn with_keywords(message: &str) -> String {
    let message = graphq::reword(message, |setting| match setting.value {
        Some(value) => format!("{}={value:?}", setting.name),
        None => format!("{}=", setting.name),
    });
    let mut quoted = false;
    let respell = |word: &str| {
        let option = word.strip_prefix("--").filter(|_| !quoted);
        quoted ^= word.replace("\\\"", "").matches('"').count() % 2 == 1;
        let Some(option) = option.filter(|rest| rest.starts_with(char::is_lowercase)) else {
            return word.to_owned();
        };
        let end = option.find(|c: char| !c.is_lowercase() && c != '-').unwrap_or(option.len());
        format!("{}={}", option[..end].replace('-', "_"), &option[end..])
    };
    message.replace(" with -o", "").split(' ').map(respell).collect::<Vec<_>>().join(" ")
}
