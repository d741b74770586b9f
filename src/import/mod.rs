//! From files, tables and changes to a store.

pub mod generate;
pub mod input;
pub mod pack;
#[cfg(test)]
mod tests;
pub mod update;
