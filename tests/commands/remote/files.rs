//! Inputs and queries at URLs, and the upload of a store.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use super::server::{Reply, Request, status};
use super::{RUN, Site};
use crate::support::Sandbox;

/// What opening an input brings. Only a longer one takes further requests.
const HEAD_BYTES: usize = 256 << 10;

const BEGUN: &str =
    "<InitiateMultipartUploadResult><UploadId>7</UploadId></InitiateMultipartUploadResult>";

fn ok(lines: &str, body: &str) -> Reply {
    Reply::Status(200, lines.into(), body.into())
}

/// Whether it sends the part of one byte by which an import finds out that it may.
fn is_trial(request: &Request) -> bool {
    request.headers.get("content-length").is_some_and(|len| len == "1")
}

fn tiny_site() -> Site {
    let site = Site::of(Sandbox::with_graph("1 2"));
    site.sandbox.write("edges", "1 2");
    site
}

#[test]
fn an_input_gives_the_same_store_from_a_url_even_if_its_download_is_cut() {
    let site = Site::of(Sandbox::generated("kronecker --scale 12"));
    site.sandbox.run("graphpack export -o edges.txt").ok();
    site.sandbox.run("graphpack export -o edges.txt.gz").ok();
    site.sandbox.run("graphpack sample --count 100000 --edges -o edges.parquet").ok();
    assert!(
        ["edges.txt", "edges.parquet"]
            .iter()
            .all(|name| site.sandbox.read(name).len() > HEAD_BYTES)
    );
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
    site.server.put("edges.txt", "1 2\n".repeat(HEAD_BYTES / 2));
    site.server.put("other.txt", "3 4\n".repeat(HEAD_BYTES / 2));
    site.server.script(|request| match request.range().map(|range| range.start) {
        Some(0) => Reply::File,
        Some(HEAD_BYTES) => Reply::Cut,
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
    // Blanks make the text reach past its head.
    let ids = String::from_utf8(site.sandbox.read("ids")).unwrap();
    site.sandbox.write("ids", ids.replace('\n', &format!("{:300}\n", "")));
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
    let site = tiny_site();
    for (last, do_stay) in [(status(204), false), (status(403), true)] {
        let tries = AtomicUsize::new(0);
        site.server.script(move |request| match request.method.as_str() {
            "POST" => ok("", BEGUN),
            "DELETE" if tries.fetch_add(1, Relaxed).is_multiple_of(2) => Reply::Hangup,
            "DELETE" => last.clone(),
            "PUT" if is_trial(request) => ok("ETag: 1\r\n", ""),
            "PUT" => status(403),
            _ => status(404),
        });
        let end = site.run("graphpack import edges -o s3://bucket/graph.gpk --tmp .");
        assert_eq!(end.stderr.contains("still on the server"), do_stay, "{}", end.stderr);
        let requests = site.server.requests();
        assert_eq!(requests.iter().filter(|sent| sent.method == "DELETE").count(), 4);
    }
}

#[test]
fn an_upload_that_fails_is_abandoned_and_its_store_is_kept() {
    let site = tiny_site();
    site.run("graphpack import edges -o whole.gpk").ok();
    // S3 may tell of a failure to join the parts within an answer that says 200.
    for (part, completions) in [(status(403), 0..1), (ok("ETag: \"1\"\r\n", ""), 2..100)] {
        site.server.script(move |request| match request.method.as_str() {
            "POST" if request.target.ends_with("?uploads=") => ok("", BEGUN),
            "POST" => ok("", "<Error><Code>InternalError</Code></Error>"),
            "PUT" if is_trial(request) => ok("ETag: 1\r\n", ""),
            "PUT" => part.clone(),
            _ => status(404),
        });
        let import = "graphpack import edges -o s3://bucket/graph.gpk --tmp .";
        let end = site.run_with(&[("GRAPHQ_RETRY_SECONDS", "0.3")], import);
        let kept = site.sandbox.files().into_iter().find(|name| name.contains("upload")).unwrap();
        end.fails_with(&[&format!("kept as ./{kept}"), "aws s3 cp"]);
        assert!(site.sandbox.read(&kept) == site.sandbox.read("whole.gpk"));
        std::fs::remove_file(site.sandbox.path(&kept)).unwrap();
        let requests = site.server.requests();
        let joins = requests.iter().filter(|sent| sent.headers.contains_key("if-none-match"));
        assert!(completions.contains(&joins.count()));
        assert_eq!(requests.last().unwrap().method, "DELETE");
    }
    site.run("graphpack import edges -o URL").fails_with(&["only S3 takes uploads"]);
}

#[test]
fn a_service_that_refuses_parts_is_found_out_before_the_input_is_read() {
    let site = tiny_site();
    site.server.script(|request| match request.method.as_str() {
        "POST" => ok("", BEGUN),
        "DELETE" => status(204),
        _ => status(403),
    });
    site.sandbox.write("broken", "1 2\n3\n4 5\n");
    site.run("graphpack import broken -o s3://bucket/graph.gpk").fails_with(&["403"]);
    assert_eq!(site.server.requests().last().unwrap().method, "DELETE");
}

#[test]
fn an_upload_suits_a_service_that_wants_checksums_and_knows_no_conditions() {
    let site = tiny_site();
    let import = "graphpack import edges -o s3://bucket/graph.gpk --tmp .";
    for (refusal, is_taken_meanwhile) in [(501, false), (400, false), (501, true)] {
        let server = site.server.clone();
        site.server.script(move |request| match request.method.as_str() {
            "POST" if request.target.ends_with("?uploads=") => ok("", BEGUN),
            "POST" if request.headers.contains_key("if-none-match") => status(refusal),
            "POST" => ok(
                "",
                "<CompleteMultipartUploadResult><ETag>1</ETag></CompleteMultipartUploadResult>",
            ),
            "PUT" if !request.headers.contains_key("content-md5") => status(400),
            "PUT" if is_taken_meanwhile && !is_trial(request) => {
                (server.put("bucket/graph.gpk", "x"), ok("ETag: 1\r\n", "")).1
            }
            "PUT" => ok("ETag: 1\r\n", ""),
            "DELETE" => status(204),
            _ => Reply::File,
        });
        let end = site.run(import);
        assert_eq!(end.stderr.contains("exists already"), is_taken_meanwhile);
        end.exits(is_taken_meanwhile.into());
        let is_kept = site.sandbox.files().iter().any(|name| name.contains("upload"));
        assert_eq!(is_kept, is_taken_meanwhile);
        let requests = site.server.requests();
        let joins = requests
            .iter()
            .filter(|sent| sent.method == "POST" && sent.target.contains("uploadId"));
        let conditions: Vec<_> =
            joins.map(|sent| sent.headers.contains_key("if-none-match")).collect();
        assert_eq!(conditions, if is_taken_meanwhile { vec![] } else { vec![true, false] });
    }
}

#[test]
fn an_input_may_be_empty_or_of_unknown_length() {
    let site = tiny_site();
    let import = |name| format!("graphpack import {} -o copy.gpk --force", site.server.url(name));
    site.server.put("empty", "");
    site.server.put("short", "1 2");
    site.server.put("long", "1 2\n".repeat(HEAD_BYTES / 4 + 9) + "2 3\n");
    site.run(&format!("{} {}", import("short"), site.server.url("empty"))).ok();
    site.server.script(|_| Reply::Streamed);
    for (name, edges) in [("short", 1), ("long", 2)] {
        site.run(&import(name)).ok();
        let rows = site.sandbox.run("graphpack export copy.gpk").ok();
        assert_eq!(rows.lines().filter(|row| row.starts_with(['1', '2'])).count(), edges);
    }
}

/// A page of the listing of `parts/`.
pub(super) fn page(keys: &[String], end: &str) -> Reply {
    let entry = |key| format!("<Contents><Key>parts/{key}</Key></Contents>");
    ok("", &(keys.iter().map(entry).collect::<String>() + end))
}

#[test]
fn each_small_part_takes_one_request_and_an_outage_between_two_is_borne() {
    let site = Site::new();
    site.sandbox.run("graphpack sample --count 5000 --edges -o part.parquet").ok();
    site.sandbox.run("graphpack import part.parquet -o local.gpk").ok();
    let mut keys: Vec<_> = (10..30).map(|n| format!("a//{n}.parquet")).collect();
    for key in &keys {
        site.server.put(&format!("bucket/parts/{key}"), site.sandbox.read("part.parquet"));
    }
    keys.push("a/".into());
    let import = "graphpack import s3://bucket/parts/ -o copy.gpk --force";
    for has_outage in [false, true] {
        let (server, keys, is_due) =
            (site.server.clone(), keys.clone(), AtomicBool::new(has_outage));
        site.server.script(move |request| match &request.target {
            next if next.contains("token=2") => {
                page(&keys[9..], "<IsTruncated>false</IsTruncated>")
            }
            first if first.contains("list-type") => page(
                &keys[..9],
                "<IsTruncated>true</IsTruncated><NextContinuationToken>2</NextContinuationToken>",
            ),
            part if part.contains("29") && is_due.swap(false, Relaxed) => {
                // A server that has never answered is given 2 s.
                server.go_down(Duration::from_secs(4));
                Reply::Hangup
            }
            _ => Reply::File,
        });
        site.run(import).ok();
        let export = |name| site.sandbox.run(&format!("graphpack export {name}")).ok();
        assert!(export("copy.gpk") == export("local.gpk"));
        // The outage cuts all requests that are in flight, and each of those is made again.
        let (requests, again) =
            (site.server.requests().len(), if has_outage { 1..=20 } else { 0..=0 });
        assert!(again.contains(&(requests - 2 - 20)), "{requests}");
    }
    site.server.script(move |_| page(&keys, "<IsTruncated>true</IsTruncated>"));
    site.run(import).fails_with(&["does not answer as S3 does"]);
}
