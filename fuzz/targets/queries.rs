//! Any bytes as queries, in lines or as a table. Mapped and direct reads give the same rows.

#![no_main]

use graphq::jobs::Kind;
use graphq::store::Io;
use graphq_fuzz::{GRAPHS, answer, released};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, queries)) = data.split_first() else { return };
    let choice = usize::from(choice);
    let store = released(&format!("{}.gpk", GRAPHS[data.len() % GRAPHS.len()]));
    let ask = Kind::all().nth(choice / 4 % 32).map(|kind| (kind, choice & 2 != 0));
    let rows =
        |io| answer(&store, io, queries, ask).ok().map(|rows| String::from_utf8(rows).unwrap());
    assert_eq!(rows(Io::Mmap), rows(Io::Direct));
});
