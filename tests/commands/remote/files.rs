//! Inputs and queries at URLs, and the upload of a store.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::server::{Reply, status};
use super::{RUN, Site};

#[test]
fn an_input_gives_the_same_store_from_a_url_even_if_its_download_is_cut() {
    let site = Site::of(crate::support::Sandbox::generated("kronecker --scale 12"));
    site.sandbox.run("graphpack export -o edges.txt").ok();
    site.sandbox.run("graphpack export -o edges.txt.gz").ok();
    site.sandbox.run("graphpack sample --count 60000 --edges -o edges.parquet").ok();
    for name in ["edges.txt", "edges.txt.gz", "edges.parquet", "graph.gpk"] {
        site.server.put(name, site.sandbox.read(name));
        site.sandbox.run(&format!("graphpack import {name} -o local.gpk --force")).ok();
        let import =
            format!("graphpack import {}?signed -o copy.gpk --force", site.server.url(name));
        for (even, odd) in
            [(Reply::File, Reply::File), (Reply::Cut, Reply::File), (Reply::Whole, Reply::Whole)]
        {
            let is_refused = name == "graph.gpk" && matches!(odd, Reply::Whole);
            site.server.script(move |request| [&even, &odd][request.number % 2].clone());
            site.run(&import).exits(is_refused.into());
            assert!(site.sandbox.read("copy.gpk") == site.sandbox.read("local.gpk"), "{name}");
        }
    }
}

#[test]
fn an_input_that_is_replaced_while_it_is_read_makes_no_store() {
    let site = Site::new();
    site.server.put("edges.txt", "1 2\n".repeat(10_000));
    site.server.put("other.txt", "3 4\n".repeat(10_000));
    site.server.script(|request| match request.range().map(|range| range.start) {
        Some(0) => Reply::File,
        Some(4096) => Reply::Cut,
        _ => Reply::Other("other.txt"),
    });
    let import = format!("graphpack import {} -o copy.gpk", site.server.url("edges.txt"));
    site.run(&import).fails_with(&["replaced while in use"]);
    assert!(!site.sandbox.path("copy.gpk").exists());
}

#[test]
fn queries_at_a_url_can_be_cut_in_shards_and_resumed() {
    let site = Site::new();
    site.sandbox.run("graphpack sample --count 2000 -o ids.parquet").ok();
    site.sandbox.run("graphpack sample --count 2000 -o ids.zst").ok();
    let rows = site.local(RUN);
    for name in ["ids", "ids.parquet", "ids.zst"] {
        site.server.put(name, site.sandbox.read(name));
        let line = format!("graphq run {} --ask mis", site.server.url(name));
        for reply in [Reply::File, Reply::Whole] {
            site.server.script(move |_| reply.clone());
            let shards = (0..3).map(|shard| site.run(&format!("{line} --shard {shard}/3")).ok());
            assert!(shards.collect::<String>() == rows, "{name}");
        }
        let output = format!("{name}.tsv");
        site.sandbox.write(&output, &rows[..5000]);
        site.run(&format!("{line} -o {output} --resume")).ok();
        assert!(site.sandbox.read(&output) == rows.as_bytes(), "{name}");
    }
    site.run("graphq run ids --ask mis -o URL").fails_with(&["cannot be written to a URL"]);
}

#[test]
fn the_end_of_an_upload_is_tried_again_and_parts_that_stay_are_mentioned() {
    let site = Site::new();
    site.sandbox.write("edges", "1 2");
    for (last, do_stay) in [(status(204), false), (status(403), true)] {
        let tries = AtomicUsize::new(0);
        site.server.script(move |request| match request.method.as_str() {
            "POST" => Reply::Status(200, String::new(), "<UploadId>7</UploadId>".into()),
            "DELETE" if tries.fetch_add(1, Relaxed).is_multiple_of(2) => Reply::Hangup,
            "DELETE" => last.clone(),
            "PUT" => status(403),
            _ => status(404),
        });
        let end = site.run("graphpack import edges -o s3://bucket/graph.gpk");
        assert_eq!(end.stderr.contains("still on the server"), do_stay, "{}", end.stderr);
        let requests = site.server.requests();
        assert_eq!(requests.iter().filter(|sent| sent.method == "DELETE").count(), 4);
    }
}

#[test]
fn an_upload_that_fails_is_abandoned_and_never_completed() {
    let site = Site::new();
    site.sandbox.write("edges", "1 2");
    let ok = |lines: &str, body: &str| Reply::Status(200, lines.into(), body.into());
    // S3 may tell of a failure to join the parts within an answer that says 200.
    for (part, completions) in [(status(403), 0..1), (ok("ETag: \"1\"\r\n", ""), 2..100)] {
        site.server.script(move |request| match request.method.as_str() {
            "POST" if request.target.ends_with("?uploads=") => ok("", "<UploadId>7</UploadId>"),
            "POST" => ok("", "<Error><Code>InternalError</Code></Error>"),
            "PUT" => part.clone(),
            _ => status(404),
        });
        let import = "graphpack import edges -o s3://bucket/graph.gpk";
        site.run_with(&[("GRAPHQ_RETRY_SECONDS", "0.3")], import).exits(1);
        let requests = site.server.requests();
        let joins = requests.iter().filter(|sent| sent.headers.contains_key("if-none-match"));
        assert!(completions.contains(&joins.count()));
        assert_eq!(requests.last().unwrap().method, "DELETE");
    }
    site.run("graphpack import edges -o URL").fails_with(&["only S3 takes uploads"]);
}
