//! Readers beside writers, kills, damage, and what `--force` may replace.

use std::io::Write;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Instant;

use graphq::graph::Graph;
use graphq::store::Store;

use super::{fingerprint, info, on_rocksdb};
use crate::support::Sandbox;

fn entries(folder: PathBuf) -> Vec<PathBuf> {
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn generations(sandbox: &Sandbox) -> Vec<PathBuf> {
    entries(sandbox.path("graph.gpk")).into_iter().filter(|path| path.is_dir()).collect()
}

fn kronecker(scale: u32) -> String {
    Sandbox::new().run(&format!("graphpack generate kronecker --scale {scale}")).ok()
}

#[test]
fn a_reader_keeps_its_graph_and_its_generation_goes_after_it() {
    let sandbox = on_rocksdb("1 2\n2 3\n");
    let store = Store::open(sandbox.path("graph.gpk")).unwrap();
    // Enough for RocksDB to merge the reader's tables away.
    for leaf in 4..20 {
        sandbox.pipe(format!("+ 2 {leaf}\n"), "graphpack update -").ok();
    }
    assert_eq!(info(&sandbox, "graph.gpk")["max_degree"], 18);
    sandbox.pipe("7 8\n", "graphpack import - --backend rocksdb --force").ok();
    let mut reader = store.reader();
    let vertex = reader.vertex("2").unwrap();
    assert_eq!(reader.degree(vertex).unwrap(), 2);
    assert_eq!(generations(&sandbox).len(), 2);
    drop((reader, store));
    sandbox.pipe("+ 8 9\n", "graphpack update -").ok();
    assert_eq!(generations(&sandbox).len(), 1);
}

#[test]
fn a_second_writer_is_told_and_a_reader_is_not_held_up() {
    let sandbox = on_rocksdb("1 2\n");
    let mut first = sandbox.command("graphpack update - -q").stdin(Stdio::piped()).spawn().unwrap();
    // More than a pipe holds: once it is written, the update has its lock and is reading.
    let mut changes = first.stdin.take().unwrap();
    changes.write_all("+ 2 3\n".repeat(200_000).as_bytes()).unwrap();
    for second in ["update -", "import - --force", "import - --force --backend rocksdb"] {
        sandbox.run(&format!("graphpack {second}")).fails_with(&["another update or import"]);
    }
    assert_eq!(info(&sandbox, "graph.gpk")["edges"], 1);
    drop(changes);
    assert!(first.wait().unwrap().success());
    assert_eq!(info(&sandbox, "graph.gpk")["edges"], 2);
}

#[test]
fn a_killed_update_leaves_the_old_graph_or_the_new() {
    const KILLS: u32 = 100;
    let sandbox = on_rocksdb(kronecker(10));
    let lines =
        |sign| (0..500).map(|n| format!("{sign} {n} {}\n", 2000 + n % 7)).collect::<String>();
    sandbox.write("there", lines('+'));
    sandbox.write("back", lines('-'));
    let started = Instant::now();
    let [with, without] = ["there", "back"].map(|changes| {
        sandbox.run(&format!("graphpack update {changes}")).ok();
        fingerprint(&sandbox, "graph.gpk")
    });
    let (mut span, mut now, mut landed) = (started.elapsed() / 2, without.clone(), 0);
    for kill in 0..KILLS {
        let changes = if now == with { "back" } else { "there" };
        let mut update =
            sandbox.command(&format!("graphpack update {changes} -q")).spawn().unwrap();
        std::thread::sleep(span * (kill * 37 % KILLS) / KILLS);
        update.kill().unwrap();
        let status = update.wait().unwrap();
        sandbox.run("graphpack verify").ok();
        let before = std::mem::replace(&mut now, fingerprint(&sandbox, "graph.gpk"));
        assert!(now == with || now == without);
        assert!(status.code().is_none() || status.success() && now != before);
        // Whatever the machine's speed, about a quarter of the updates get as far as their commit.
        landed += u32::from(now != before);
        span = span.mul_f64(if now == before { 1.05 } else { 0.86 });
    }
    assert!((1..KILLS).contains(&landed), "{landed}");
    sandbox.pipe("+ 1 3000\n", "graphpack update -").ok();
    assert_eq!(generations(&sandbox).len(), 1);
}

#[test]
fn damage_to_any_file_is_reported_or_harmless() {
    let sandbox = on_rocksdb(kronecker(8));
    sandbox.pipe("+ 1 a\n", "graphpack update -").ok();
    let sound = sandbox.run("graphpack export").ok();
    let mut files = entries(generations(&sandbox).remove(0));
    files.push(sandbox.path("graph.gpk/GRAPHQ"));
    for file in files {
        let bytes = std::fs::read(&file).unwrap();
        let name = file.file_name().unwrap().to_string_lossy();
        let is_needed = !["IDENTITY", "LOCK", "OPTIONS", "READERS", ".log"]
            .iter()
            .any(|part| name.contains(part));
        let flipped = |at: usize| {
            let mut bytes = bytes.clone();
            bytes.get_mut(at).into_iter().for_each(|byte| *byte ^= 0x10);
            (bytes, at == 0)
        };
        let cut = |len: usize| (bytes[..len].to_vec(), len <= bytes.len() / 2);
        let places = [0, bytes.len() / 2, bytes.len().saturating_sub(9)];
        for (damaged, is_fatal) in places.map(flipped).into_iter().chain(places.map(cut)) {
            std::fs::write(&file, damaged).unwrap();
            let export = sandbox.run("graphpack export");
            if export.code != Some(0) {
                export.fails_with(&["graph.gpk is damaged"]);
            } else {
                assert!(export.stdout == sound, "{name}");
                if is_needed && is_fatal {
                    sandbox.run("graphpack verify").fails_with(&["graph.gpk is damaged"]);
                }
            }
        }
        if is_needed && name != "GRAPHQ" {
            std::fs::remove_file(&file).unwrap();
            sandbox.run("graphpack verify").fails_with(&["graph.gpk is damaged"]);
        }
        std::fs::write(&file, bytes).unwrap();
    }
    sandbox.run("graphpack verify").ok();
}

#[test]
fn a_write_that_fails_changes_nothing() {
    let sandbox = on_rocksdb("1 2\n");
    sandbox
        .write("changes", (0..100_000).map(|n| format!("+ {n} {}\n", n / 2)).collect::<String>());
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", "ulimit -f 200 && exec \"$0\" update graph.gpk changes"]);
    limited.arg(env!("CARGO_BIN_EXE_graphpack")).current_dir(sandbox.path("."));
    crate::support::finish(limited, "")
        .fails_with(&["cannot write to graph.gpk", "free some space"]);
    assert_eq!(
        (info(&sandbox, "graph.gpk")["edges"].as_u64(), generations(&sandbox).len()),
        (Some(1), 1)
    );
}

#[test]
fn force_replaces_a_store_of_either_kind_and_nothing_else() {
    let sandbox = Sandbox::with_graph("1 2\n");
    for (edges, backend) in [(2, "rocksdb"), (3, "rocksdb"), (4, "mmap"), (5, "rocksdb")] {
        let star: String = (1..=edges).map(|leaf| format!("0 {leaf}\n")).collect();
        let import = format!("graphpack import - --backend {backend}");
        sandbox.pipe(&star, &import).fails_with(&["--force"]);
        sandbox.pipe("1 2\n3\n4 5\n", &format!("{import} --force")).fails_with(&["line 2"]);
        assert_eq!(info(&sandbox, "graph.gpk")["edges"], edges - 1);
        sandbox.pipe(&star, &format!("{import} --force")).ok();
        let now = info(&sandbox, "graph.gpk");
        assert_eq!((&now["edges"], &now["backend"]), (&edges.into(), &backend.into()));
        assert_eq!(sandbox.files(), ["graph.gpk"]);
    }
    sandbox.write("graph.gpk/notes.txt", "mine");
    sandbox.pipe("1 2\n", "graphpack import - --force").fails_with(&["notes.txt"]);
    std::fs::create_dir(sandbox.path("photos")).unwrap();
    sandbox.write("photos/GRAPHQ", "mine too");
    for backend in ["mmap", "rocksdb"] {
        let import = format!("graphpack import - --force -o photos --backend {backend}");
        sandbox.pipe("1 2\n", &import).fails_with(&["not a store"]);
    }
    sandbox.pipe("+ 1 2\n", "graphpack update photos -").fails_with(&["not a store"]);
    assert_eq!(entries(sandbox.path("photos")), [sandbox.path("photos/GRAPHQ")]);
    assert_eq!(sandbox.read("graph.gpk/notes.txt"), b"mine");
}
