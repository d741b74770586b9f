//! The cache on disk spares requests, and never changes a row.

use std::path::PathBuf;

use super::{RUN, Site};
use crate::support::Sandbox;

fn files(site: &Site) -> Vec<PathBuf> {
    site.sandbox.path("cache").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn a_second_run_fetches_only_the_header_and_a_damaged_cache_is_filled_again() {
    let site = Site::new();
    for line in [RUN, "graphq solve matching --store URL", "graphpack sample --count 9 URL"] {
        let (rows, line) = (site.local(line), format!("{line} --cache cache"));
        let requests = || {
            assert!(site.run(&line).ok() == rows, "{line}");
            site.server.requests().len()
        };
        assert!(requests() > 2 && requests() == 1, "{line}");
        for (index, file) in files(&site).into_iter().enumerate() {
            let mut bytes = std::fs::read(&file).unwrap();
            bytes.iter_mut().skip(index).step_by(13).for_each(|byte| *byte ^= 4);
            std::fs::write(file, bytes).unwrap();
            assert!(requests() > 2 && requests() == 1, "{line}");
        }
        std::fs::remove_dir_all(site.sandbox.path("cache")).unwrap();
    }
}

#[test]
fn workers_and_stores_share_a_cache_that_keeps_its_size() {
    let (site, other) = (Site::new(), Sandbox::generated("ring --vertices 20000"));
    let line = "graphq run ids --ask matching --store URL";
    site.sandbox.write("other.gpk", other.read("graph.gpk"));
    let rows = [line.to_owned(), line.replace("URL", "other.gpk")].map(|line| site.local(&line));
    // With no tags, and under one URL, only their headers tell the stores apart.
    site.server.give_no_tags();
    for (store, rows) in ["graph.gpk", "other.gpk"].iter().zip(&rows).cycle().take(3) {
        site.server.put("graph.gpk", site.sandbox.read(store));
        let work =
            |shard| site.run(&format!("{line} --cache cache --cache-size 1M --shard {shard}/4"));
        let found: String = std::thread::scope(|scope| {
            let workers = [0, 1, 2, 3].map(|shard| scope.spawn(move || work(shard).ok()));
            workers.into_iter().map(|worker| worker.join().unwrap()).collect()
        });
        assert!(found == *rows, "{store}");
        let bytes: u64 = files(&site).iter().map(|file| file.metadata().unwrap().len()).sum();
        assert!((1..=1 << 20).contains(&bytes));
    }
}

#[test]
fn a_cache_that_cannot_serve_is_refused() {
    let site = Site::new();
    site.run("graphq run ids --ask mis --cache cache").exits(2);
    site.run(&format!("{RUN} --cache-size 1G")).exits(2);
    site.run(&format!("{RUN} --cache cache --cache-size 1K")).exits(2);
    site.run(&format!("{RUN} --cache ids")).fails_with(&["cannot make ids"]);
}
