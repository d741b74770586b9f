//! Tables that hold something other than edges. Their cells are read as those of edges are.

mod columns;
mod group_columns;
pub mod groups;
pub mod kept;
mod matrix;
pub mod new_items;
pub mod scores;
