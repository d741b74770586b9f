//! A remote store answers as the local one does, in few requests.

use graphq_base::hash::{below, keyed};

use super::server::Request;
use super::{RUN, Site};
use crate::new_items::{import, items, table};
use crate::support::Sandbox;

fn bytes_of(requests: &[Request]) -> usize {
    requests.iter().map(|request| request.range().unwrap().len()).sum()
}

#[test]
fn every_command_prints_what_it_does_for_the_file() {
    let edges = Sandbox::new().run("graphpack generate kronecker --scale 11").ok();
    let named = |(row, line): (usize, &str)| {
        let (u, v) = line.split_once(char::is_whitespace)?;
        Some(format!("doc-{u},doc-{v},{}\n", 1 + row % 17))
    };
    let rows: String =
        edges.lines().filter(|line| !line.starts_with('#')).enumerate().filter_map(named).collect();
    let site = Site::of(Sandbox::with_graph(format!("source,target,weight\n{rows}")));
    site.sandbox.run("graphq solve mis -o set.tsv").ok();
    site.sandbox.write("some", site.local("graphpack sample --count 100 URL"));
    for line in [
        RUN,
        "graphq run some --ask mwm --store URL --threads 3",
        "graphq run some --ask neighbors --store URL --memory 32M",
        "graphq solve matching --store URL",
        "graphq check mis set.tsv --store URL",
        "graphq explain mis doc-0 --store URL",
        "graphpack sample --count 50 --edges URL",
        "graphpack export URL",
        "graphpack info URL",
    ] {
        assert!(site.run(line).ok() == site.local(line), "{line}");
        assert!(!site.server.requests().is_empty());
    }
    site.run("graphpack verify URL").ok();
    site.run("graphq estimate mis --error 0.1 --store URL").ok();
    site.run(&format!("{RUN} --io mmap")).exits(2);
}

#[test]
fn stores_of_priorities_of_groups_and_of_the_first_format_answer_as_their_files_do() {
    let rows: String = (0..3000).map(|n| format!("{} {}\n", n % 1100, n * n % 701)).collect();
    let released = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/compatibility/format-1/names.gpk");
    for option in [Some("--stable"), Some("--groups"), None] {
        let sandbox = Sandbox::new();
        match option {
            Some(option) => drop(sandbox.pipe(&rows, &format!("graphpack import - {option}")).ok()),
            None => sandbox.write("graph.gpk", std::fs::read(released).unwrap()),
        }
        let site = Site::of(sandbox);
        for line in [
            "graphq run ids --ask cluster --store URL",
            "graphq run ids --ask cluster --store URL --plan whole",
            "graphq solve component --store URL",
        ] {
            assert!(site.run(line).ok() == site.local(line), "{option:?}: {line}");
        }
    }
}

#[test]
fn the_keys_of_new_items_are_looked_up_together() {
    let sandbox = Sandbox::new();
    import(&sandbox, &items(1, 0, 8000, 1 << 20), "");
    sandbox.write("new.csv", table(&[items(1, 0, 30, 1 << 20), items(1, 1, 30, 1 << 20)].concat()));
    let site = Site::of(sandbox);
    let line = "graphq run new.csv --new --columns id,a,b,c --ask cluster --store URL";
    assert_eq!(site.run(line).ok(), site.local(line));
    let requests = site.server.requests().len();
    assert!(requests < 20, "{requests} requests for 165 keys");
}

#[test]
fn opening_takes_two_requests_whatever_the_size_of_the_index() {
    // Names that share a long start, and whose ends cannot be packed, make a long index from few edges.
    let letter = |n: usize, at: u64| {
        char::from(
            b'A' + below(keyed(at, n as u64), 26) as u8
                + 32 * (keyed(at + 400, n as u64) % 2) as u8,
        )
    };
    let long = |n: usize| format!("{n:090}{}", String::from_iter((0..400).map(|at| letter(n, at))));
    let indexes = [10, 22_000].map(|edges| {
        let text: String = (0..edges).map(|n| format!("{} {}\n", long(n), long(n + 1))).collect();
        let site = Site::of(Sandbox::with_graph(text));
        site.run("graphq run - --store URL").ok();
        let requests = site.server.requests();
        assert_eq!(requests.len(), 2);
        bytes_of(&requests[1..])
    });
    assert!(indexes[1] > 30 * indexes[0], "{indexes:?}");
}

#[test]
fn the_summary_counts_requests_and_no_byte_comes_twice_if_the_store_fits() {
    let site = Site::new();
    for line in ["graphq run ids --ask matching", "graphq solve first-fit"] {
        site.run(&format!("{line} --store URL --threads 4 --summary summary.json")).ok();
        let (requests, summary) = (site.server.requests(), site.sandbox.json("summary.json"));
        assert_eq!(summary["device_reads"], requests.len(), "{line}");
        assert_eq!(summary["device_bytes"], bytes_of(&requests), "{line}");
        let mut ranges: Vec<_> = requests.iter().filter_map(Request::range).collect();
        ranges.sort_by_key(|range| range.start);
        assert!(ranges.windows(2).all(|pair| pair[0].end <= pair[1].start), "{line}: {ranges:?}");
        assert!(requests[1..].iter().all(|request| request.headers.contains_key("if-match")));
    }
}

#[test]
fn scans_take_long_ranges() {
    let site = Site::new();
    let pages = site.sandbox.read("graph.gpk").len() / 4096;
    for line in [
        "graphq solve mis --store URL -o set",
        "graphpack export URL -o edges",
        "graphpack verify URL",
    ] {
        site.run(line).ok();
        let requests = site.server.requests().len();
        assert!(requests < pages / 6, "{line}: {requests} requests for {pages} pages");
    }
}

#[test]
fn eight_shards_give_the_rows_of_one_run() {
    let site = Site::new();
    let rows = std::thread::scope(|scope| {
        let site = &site;
        let start = |shard| scope.spawn(move || site.run(&format!("{RUN} --shard {shard}/8")).ok());
        let workers: Vec<_> = (0..8).map(start).collect();
        workers.into_iter().map(|worker| worker.join().unwrap()).collect::<String>()
    });
    assert!(rows == site.local(RUN));
}
