//! The commands, through the real binaries.

mod bench;
mod check;
mod compatibility;
mod doubts;
mod estimate;
mod explain;
mod export;
mod folders;
mod inputs;
mod keep;
mod limits;
mod link;
mod linkage;
mod long_runs;
mod matchings;
mod new_items;
mod orders;
mod own_rules;
mod packing;
mod plans;
mod priorities;
#[cfg(feature = "remote")]
mod remote;
mod roles;
mod rounds;
mod run_rows;
mod scores;
mod solve;
mod support;
mod sweep;
mod threads;
mod typed_rows;
mod update;
mod weights;
