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

/// A file's lines, without its tests and its comments.
fn code(path: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(path).unwrap();
    let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines().map(str::trim);
    lines.filter(|line| !line.starts_with("//")).map(String::from).collect()
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

#[test]
fn no_folder_uses_a_later_one_or_a_front_end() {
    let root = root();
    assert_eq!(root.read_dir().unwrap().count(), LAYERS.len() + 1, "only lib.rs lies beside them");
    let mut faults = Vec::new();
    for (index, layer) in LAYERS.iter().enumerate() {
        let later = LAYERS[index + 1..].iter().map(|later| format!("crate::{later}"));
        let front_end = ["clap::", "indicatif", "signal_hook", "set_hook", "doc(hidden)"];
        let barred: Vec<_> = later.chain(front_end.map(String::from)).collect();
        for path in sources(&root.join(layer)) {
            // A released path may show what has since moved to a later folder.
            let lines = code(&path).into_iter().filter(|line| !line.starts_with("pub use"));
            let barred = lines.filter(|line| barred.iter().any(|word| line.contains(word)));
            faults.extend(barred.map(|line| format!("{}: {line}", path.display())));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// Each front end spells a setting itself, so only a whole command that is quoted may have a flag.
#[test]
fn no_message_spells_a_flag() {
    let has_flag = |line: &String| {
        let mut words = line.split('`').step_by(2).flat_map(|text| text.split(' ').skip(1));
        let is_long = |name: &str| name.starts_with(char::is_lowercase);
        let is_flag = |word: &str| {
            word.trim_end_matches(['"', ')', ',', ';']) == "-o"
                || word.strip_prefix("--").is_some_and(is_long)
        };
        !line.contains("cargo install") && words.any(is_flag)
    };
    let is_rust = |path: &PathBuf| path.extension().is_some_and(|extension| extension == "rs");
    let lines = sources(&root()).into_iter().filter(is_rust).flat_map(|path| code(&path));
    assert_eq!(lines.filter(has_flag).collect::<Vec<_>>(), [""; 0]);
}
