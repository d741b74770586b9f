//! A folder to run the binaries in.

use std::path::{Path, PathBuf};

use assert_cmd::Command;

/// No result may depend on the threads, so each test gets one of these numbers, by its name.
pub const THREADS: [u32; 4] = [1, 3, 8, 64];

/// The commands that take `--threads`.
const THREADED: [&str; 12] = [
    "import", "update", "verify", "export", "sample", "run", "solve", "check", "rounds",
    "estimate", "explain", "sweep",
];

/// A temporary working folder, where `graph.gpk` is the default store, and the default `--threads`.
pub struct Sandbox(tempfile::TempDir, u32);

/// What a command left.
#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// Its output, if it exited with `code`.
    #[track_caller]
    pub fn exits(self, code: i32) -> String {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn ok(self) -> String {
        self.exits(0)
    }

    /// It exited with 1, and its message has all of `words`.
    #[track_caller]
    pub fn fails_with(self, words: &[&str]) {
        assert!(words.iter().all(|word| self.stderr.contains(word)), "{words:?}: {}", self.stderr);
        self.exits(1);
    }
}

impl Sandbox {
    pub fn new() -> Self {
        let hash: usize =
            std::thread::current().name().unwrap_or("").bytes().map(usize::from).sum();
        Self(tempfile::tempdir().unwrap(), THREADS[hash % THREADS.len()])
    }

    /// With `edges` imported as the default store.
    pub fn with_graph(edges: impl AsRef<[u8]>) -> Self {
        let sandbox = Self::new();
        sandbox.pipe(edges, "graphpack import -").ok();
        sandbox
    }

    /// With a graph of `graphpack generate` as the default store.
    pub fn generated(family: &str) -> Self {
        Self::with_graph(Self::new().run(&format!("graphpack generate {family}")).ok())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    /// The names in the folder, sorted.
    pub fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `line` is `graphpack` or `graphq` and its arguments, parted by spaces.
    pub fn command(&self, line: &str) -> std::process::Command {
        let mut words = line.split_whitespace();
        let mut command = std::process::Command::new(match words.next() {
            Some("graphpack") => env!("CARGO_BIN_EXE_graphpack"),
            Some("graphq") => env!("CARGO_BIN_EXE_graphq"),
            other => panic!("{other:?} is none of our commands"),
        });
        let name = words.next();
        command.args(name);
        if name.is_some_and(|name| THREADED.contains(&name)) && !line.contains("--threads") {
            command.arg(format!("--threads={}", self.1));
        }
        command.args(words).current_dir(self.0.path()).env_remove("GRAPHQ_STORE");
        command
    }

    pub fn run(&self, line: &str) -> Outcome {
        self.pipe("", line)
    }

    pub fn pipe(&self, stdin: impl AsRef<[u8]>, line: &str) -> Outcome {
        finish(self.command(line), stdin)
    }
}

/// Runs a command to its end.
pub fn finish(command: std::process::Command, stdin: impl AsRef<[u8]>) -> Outcome {
    let output = Command::from_std(command).write_stdin(stdin.as_ref()).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

/// The folder of public graphs beside the checkout. Where it is absent, says that `test` skips;
/// but in CI, where nobody would read that, it fails.
pub fn shared_graphs(test: &str) -> Option<PathBuf> {
    use std::io::Write;
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/graphs");
    if !folder.is_dir() {
        assert!(std::env::var_os("CI").is_none(), "CI needs ../shared/graphs, for {test}");
        // Past the harness, which hides what a passing test prints.
        let _ = writeln!(std::io::stderr(), "skipped {test}: ../shared/graphs is absent");
    }
    folder.is_dir().then_some(folder)
}

/// Whether all `programs` are on the `PATH`. If not, it is as for [`shared_graphs`].
pub fn are_installed(programs: &[&str]) -> bool {
    use std::io::Write;
    let path = std::env::var_os("PATH").unwrap_or_default();
    let is_there = |name: &&str| std::env::split_paths(&path).any(|dir| dir.join(name).is_file());
    let found = programs.iter().all(is_there);
    if !found {
        assert!(std::env::var_os("CI").is_none(), "CI needs {programs:?}");
        // Past the harness, which hides what a passing test prints.
        let _ = writeln!(std::io::stderr(), "skipped a test: it needs {programs:?}");
    }
    found
}
