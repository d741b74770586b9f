//! The commands, through the real binaries.

mod support;
