//! A server that fails costs time or ends the run, and never changes a row.

use super::server::{Reply, status};
use super::{RUN, Site};
use crate::support::Sandbox;

const BRIEFLY: &[(&str, &str)] = &[("GRAPHQ_RETRY_SECONDS", "0.3")];

fn passing_faults() -> [Reply; 6] {
    [status(429), status(500), status(503), Reply::Hangup, Reply::Cut, Reply::Stall]
}

#[test]
fn faults_that_pass_are_tried_again() {
    let site = Site::new();
    let rows = site.local(RUN);
    for fault in passing_faults() {
        let name = format!("{fault:?}");
        // The header, the index, and the first pages each fail once.
        site.server.script(move |request| match request.number {
            0 | 2 | 4 => fault.clone(),
            _ => Reply::File,
        });
        assert!(site.run_with(&[("GRAPHQ_RETRY_SECONDS", "6")], RUN).ok() == rows, "{name}");
        assert!(site.server.requests().len() > 5, "{name}");
    }
}

#[test]
fn the_rest_of_a_short_range_is_asked_for_at_once() {
    let site = Site::of(Sandbox::generated("kronecker --scale 10"));
    site.server.put("edges", site.local("graphpack export"));
    let import = format!("graphpack import {} -o copy.gpk --force", site.server.url("edges"));
    site.run(&import).ok();
    let (rows, store) = (site.local(RUN), site.sandbox.read("copy.gpk"));
    // With no time to try again, it cannot have been taken for a fault.
    let at_once = &[("GRAPHQ_RETRY_SECONDS", "0")];
    site.server.script(|_| Reply::Short(3000));
    assert!(site.run_with(at_once, RUN).ok() == rows);
    site.run_with(at_once, &import).ok();
    assert!(site.sandbox.read("copy.gpk") == store);
}

#[test]
fn faults_that_last_end_the_run_and_it_can_be_resumed() {
    let site = Site::new();
    let (rows, line) = (site.local(RUN), format!("{RUN} -o rows.tsv --resume"));
    for fault in passing_faults() {
        site.server
            .script(move |request| if request.number < 2 { Reply::File } else { fault.clone() });
        site.run_with(BRIEFLY, &line).fails_with(&["gave up after", "GRAPHQ_RETRY_SECONDS"]);
        site.server.script(|_| Reply::File);
        site.run(&line).ok();
        assert!(site.sandbox.read("rows.tsv") == rows.as_bytes());
        std::fs::remove_file(site.sandbox.path("rows.tsv")).unwrap();
    }
}

#[test]
fn refusals_fail_at_once_and_say_what_to_check() {
    let site = Site::new();
    for (reply, words) in [
        (status(403), &["403", "has not expired"]),
        (status(404), &["404", "check the URL"]),
        (Reply::Whole, &["ignores requests for ranges", "download it"]),
        (Reply::Status(200, String::new(), "<html>".into()), &["not a store", "graphpack import"]),
        (
            Reply::Status(206, "Content-Range: bytes 9-9/10\r\n".into(), "x".into()),
            &["other bytes", "Range"],
        ),
    ] {
        site.server.script(move |_| reply.clone());
        site.run(RUN).fails_with(words);
        assert!(site.server.requests().len() <= 2, "{words:?}");
    }
    site.run("graphpack info gs://bucket/graph.gpk").fails_with(&["not supported", "s3://"]);
    site.run("graphpack info s3://bucket/").fails_with(&["folder"]);
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    site.run(&format!("graphpack info http://{closed}/graph.gpk")).fails_with(&["cannot connect"]);
}

#[test]
fn a_store_that_is_replaced_ends_the_run_with_or_without_tags() {
    // Two rings that differ in their last edge give stores of the same length.
    let ring = |last: u32| {
        let edges = (0..20_000).map(|n| format!("{n} {}\n", n + 1));
        Sandbox::with_graph(edges.chain([format!("20000 {last}\n")]).collect::<String>())
    };
    let (site, twin) = (Site::of(ring(0)), ring(1).read("graph.gpk"));
    assert_eq!(twin.len(), site.sandbox.read("graph.gpk").len());
    site.server.put("twin.gpk", twin);
    site.server.put("small.gpk", Sandbox::with_graph("1 2").read("graph.gpk"));
    let rows = site.local(RUN);
    for has_tags in [true, false] {
        if !has_tags {
            site.server.give_no_tags();
        }
        for (other, from) in [("twin.gpk", 1), ("twin.gpk", 2), ("small.gpk", 2)] {
            let reply = move |number| if number < from { Reply::File } else { Reply::Other(other) };
            site.server.script(move |request| reply(request.number));
            let outcome = site.run(RUN);
            assert!(rows.starts_with(&outcome.stdout));
            outcome.fails_with(&["replaced while in use"]);
        }
    }
}

#[test]
fn a_damaged_page_on_the_server_is_named() {
    let site = Site::new();
    let mut bytes = site.sandbox.read("graph.gpk");
    bytes[2 * 4096 + 100] ^= 1;
    site.server.put("graph.gpk", bytes);
    for line in [
        "graphpack verify URL",
        "graphpack export URL",
        "graphq run ids --ask neighbors --store URL",
    ] {
        site.run(line).fails_with(&["damaged at page 2"]);
    }
}

#[test]
fn a_signal_ends_a_run_that_waits_for_its_server() {
    let site = Site::new();
    let (waits, is_waiting) = std::sync::mpsc::channel();
    site.server.script(move |request| match request.number {
        0 | 1 => Reply::File,
        _ => (waits.send(()), status(503)).1,
    });
    let mut command = site.command(&format!("{RUN} -o rows.tsv"));
    let child = command.stderr(std::process::Stdio::piped()).spawn().unwrap();
    is_waiting.recv().unwrap();
    let pid = rustix::process::Pid::from_child(&child);
    rustix::process::kill_process(pid, rustix::process::Signal::TERM).unwrap();
    let said = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
    assert!(said.contains("interrupted") && said.contains("--resume"), "{said}");
}
