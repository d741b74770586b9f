//! Any bytes as queries. Both engines give the same rows, and a row's query reads back as itself.

#![no_main]

use graphq::batch::{Ask, Kind, Query};
use graphq::store::Io;
use graphq_fuzz::{answer, released};

fn reads_back(query: &Query<'_>) {
    let mut text = Vec::new();
    query.write(&mut text);
    assert!(str::from_utf8(&text).is_ok() && !text.contains(&b'\n'));
    if query.kind.is_ok() {
        let again = Query::parse(&text, None).unwrap();
        assert_eq!((again.kind, again.arguments()), (query.kind, query.arguments()));
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, queries)) = data.split_first() else { return };
    let choice = usize::from(choice);
    let store = released(["numbers.gpk", "names.gpk"][choice % 2]);
    let kind = Kind::all().nth(choice / 4 % 32);
    let ask = kind.and_then(|kind| Ask::new(kind, choice & 2 != 0).ok());

    let lines = queries.split(|byte| matches!(byte, b'\n' | b'\r'));
    lines.filter_map(|line| Query::parse(line, ask)).for_each(|query| reads_back(&query));
    let [warm, cold] = [Io::Mmap, Io::Direct].map(|io| answer(&store, io, queries, ask).unwrap());
    assert_eq!(String::from_utf8(warm).unwrap(), String::from_utf8(cold).unwrap());
});
