//! The folders of the source depend one way.

use std::path::{Path, PathBuf};

/// Each may use only those before it.
const LAYERS: [&str; 10] =
    ["base", "graph", "store", "oracle", "engine", "problems", "import", "rows", "rounds", "jobs"];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let is_test =
        |path: &PathBuf| path.file_stem().is_some_and(|stem| stem == "tests" || stem == "testing");
    let within = |path: PathBuf| if path.is_dir() { sources(&path) } else { vec![path] };
    paths.filter(|path| !is_test(path)).flat_map(within).collect()
}

#[test]
fn no_folder_uses_a_later_one_or_a_front_end() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    assert_eq!(root.read_dir().unwrap().count(), LAYERS.len() + 1, "only lib.rs lies beside them");
    let mut faults = Vec::new();
    for (index, layer) in LAYERS.iter().enumerate() {
        let later = LAYERS[index + 1..].iter().map(|later| format!("crate::{later}"));
        let front_end = ["clap::", "indicatif", "signal_hook", "set_hook", "doc(hidden)"];
        let barred: Vec<_> = later.chain(front_end.map(String::from)).collect();
        for path in sources(&root.join(layer)) {
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            // A released path may show what has since moved to a later folder.
            let lines = code
                .lines()
                .map(str::trim)
                .filter(|line| !line.starts_with("//") && !line.starts_with("pub use"));
            let barred = lines.filter(|line| barred.iter().any(|word| line.contains(word)));
            faults.extend(barred.map(|line| format!("{}: {line}", path.display())));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
