//! The memory that a refusal names suffices, and a failed sync says what is in place.

use std::process::Command;

use crate::support::{Outcome, Sandbox, are_installed, finish};

/// What a refusal says is short of memory, and its figure in mebibytes.
fn refusal(outcome: &Outcome) -> Option<(&str, u64)> {
    let (what, rest) = outcome.stderr.split_once("error: ")?.1.split_once(" needs at least ")?;
    Some((what, rest.split_once("M of memory")?.0.parse().ok()?))
}

/// Follows the refusals from the least memory on, and counts them. None may come twice.
fn refusals(sandbox: &Sandbox, line: &str) -> usize {
    let (mut mebibytes, mut refused) = (1, Vec::new());
    loop {
        let outcome = sandbox.run(&format!("{line} --memory {mebibytes}M"));
        let Some((what, figure)) = refusal(&outcome) else {
            assert_eq!(outcome.code, Some(0), "{line} in {mebibytes}M: {}", outcome.stderr);
            return refused.len();
        };
        assert!(!refused.contains(&what.to_owned()), "{line}: {}", outcome.stderr);
        refused.push(what.to_owned());
        mebibytes = figure;
    }
}

#[test]
fn every_command_on_a_store_works_in_the_first_figure() {
    let sandbox = Sandbox::with_graph("1 2 1\n2 3 2\n3 4 1\n");
    sandbox.write("ids.csv", "id\n1\n2\n");
    sandbox.write("items.csv", "id,bucket\na,7\nb,7\n");
    sandbox.run("graphpack import items.csv --groups -o items.gpk").ok();
    sandbox.run("graphq solve mis -o mis.tsv").ok();
    for line in [
        "graphpack verify",
        "graphpack export",
        "graphpack export -o edges.parquet",
        "graphpack export -o edges.tsv.zst",
        "graphpack sample --count 2 -o ids.txt",
        "graphpack sample --count 2 -o ids.parquet",
        "graphq run ids.txt --ask mis",
        "graphq run ids.txt --ask mis --io direct -o rows.tsv.gz",
        "graphq run ids.csv --column id --ask mwm -o rows.parquet",
        "graphq run ids.parquet --ask color --plan whole",
        "graphq run items.csv --new --columns id,bucket --ask mis --store items.gpk --io direct",
        "graphq solve mwm --rounds 1",
        "graphq solve cluster -o clusters.parquet",
        "graphq solve color -o colors.tsv.xz",
        "graphq check mis mis.tsv",
        "graphq estimate mis --error 0.2",
        "graphq explain mis 1",
        "graphq rounds mis",
        "graphq sweep component",
        "graphq bench --ask mis --count 3",
    ] {
        assert_eq!(refusals(&sandbox, line), 1, "{line}");
    }
}

/// A zstd frame that holds `text` as it is, and asks for a window of 16 MiB.
fn with_large_window(text: &str) -> Vec<u8> {
    let block = ((text.len() as u32) << 3 | 1).to_le_bytes();
    [&[0x28, 0xb5, 0x2f, 0xfd, 0, 14 << 3], &block[..3], text.as_bytes()].concat()
}

/// What a file needs shows only once it is opened, so it may be refused after the job itself.
#[test]
fn every_reader_works_in_the_figure_for_its_file() {
    let sandbox = Sandbox::with_graph("1 2\n");
    sandbox.write("edges.zst", with_large_window("1 2\n"));
    sandbox.write("table.csv.zst", with_large_window("id,score\n1,5\n2,7\n"));
    sandbox.write("queries.zst", with_large_window("mis 1\n"));
    sandbox.write("mis.zst", with_large_window("1\ttrue\n2\tfalse\n"));
    let mut lines = vec![
        "graphpack import edges.zst --dry-run",
        "graphpack import edges.zst -o new.gpk --force",
        "graphpack import edges.zst -o new.gpk --force --stable",
        "graphpack import graph.gpk -o new.gpk --force --priority table.csv.zst",
        "graphpack import table.csv.zst -o new.gpk --force --groups --columns id,score",
        "graphq run queries.zst",
        "graphq run table.csv.zst --column id --ask mis",
        "graphq check mis mis.zst",
    ];
    if cfg!(feature = "rocksdb") {
        sandbox.write("changes.zst", with_large_window("+ 2 3\n"));
        lines.extend([
            "graphpack import edges.zst -o graph.rocks --backend rocksdb",
            "graphpack update graph.rocks changes.zst",
            "graphpack update graph.rocks table.csv.zst --columns id,score",
            "graphq run queries.zst --store graph.rocks",
        ]);
    }
    for line in lines {
        assert!((1..=2).contains(&refusals(&sandbox, line)), "{line}");
    }
}

/// Runs `line` in the sandbox, as the arguments of `program`.
fn under(sandbox: &Sandbox, program: &[&str], line: &str) -> Outcome {
    let (inner, mut outer) = (sandbox.command(line), Command::new(program[0]));
    outer.args(&program[1..]).arg(inner.get_program()).args(inner.get_args());
    outer.current_dir(sandbox.path(".")).env_remove("GRAPHQ_STORE");
    finish(outer, "")
}

#[test]
#[cfg(target_os = "linux")]
fn what_a_command_holds_at_its_start_counts() {
    let sandbox = Sandbox::with_graph("1 2\n");
    // An environment of 5 MB stands in for a shared library or an interpreter.
    let script = "ulimit -s 32768; i=0; x=$(printf %0100000d 0); \
        while [ $i -lt 50 ]; do export V$i=$x; i=$((i + 1)); done; exec \"$0\" \"$@\"";
    let line = |mebibytes| format!("graphpack verify --memory {mebibytes}M");
    let laden = |mebibytes| under(&sandbox, &["sh", "-c", script], &line(mebibytes));
    let [plain, more] = [sandbox.run(&line(1)), laden(1)].map(|end| refusal(&end).unwrap().1);
    assert!((plain + 2..=plain + 6).contains(&more), "{plain} {more}");
    laden(more).ok();
}

#[test]
#[cfg(target_os = "linux")]
fn a_failed_sync_says_whether_an_import_or_update_is_in_place() {
    if !are_installed(&["strace"]) {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("old", "1 2\n");
    sandbox.write("new", "1 2\n2 3\n");
    sandbox.write("changes", "+ 2 3\n");
    let mut cases = vec![("mmap", "import new --force")];
    if cfg!(feature = "rocksdb") {
        cases.extend([("rocksdb", "update changes"), ("rocksdb", "import new --force")]);
        cases.push(("mmap", "import new --force --backend rocksdb"));
    }
    for (backend, line) in cases {
        let mut said_in_place = 0;
        for nth in 1.. {
            sandbox.run(&format!("graphpack import old --force --backend {backend}")).ok();
            let fault = format!("inject=fsync:error=EIO:when={nth}");
            let strace = ["strace", "-o", "/dev/null", "-e", "trace=fsync", "-e", &fault];
            let end = under(&sandbox, &strace, &format!("graphpack {line}"));
            if end.code == Some(0) {
                break;
            }
            let is_new = sandbox.run("graphpack export").ok().contains('3');
            assert_eq!(end.stderr.contains("is in place"), is_new, "{line}: {}", end.stderr);
            said_in_place += u32::from(is_new);
        }
        assert!(said_in_place > 0, "{line}");
    }
}
