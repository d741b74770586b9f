//! What the fuzz targets share.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use graphq::import::{Import, ImportOptions, InputOptions, Numbers};
use graphq::jobs::{Engine, ExportOptions, RunOptions};
use graphq::oracle::Options;
use graphq::store::{Info, Io, Store};
use graphq::{Limits, Monitor, Result, Size};

/// Little memory, so that a claim of a huge graph is refused and not worked through.
pub const LIMITS: Limits = Limits { memory: Some(Size(48 << 20)), threads: Some(1) };

/// A header may declare millions of lonely vertices, which only slow the search.
const MOST_VERTICES: u64 = 5000;

/// The graphs of the compatibility test. They have hubs, each form of names and of groups' keys,
/// each coding of weights, priorities, fixed sets, distances and sources.
pub const GRAPHS: [&str; 7] = [
    "format-1/numbers",
    "format-1/names",
    "format-2/scored",
    "format-2/groups",
    "format-3/names",
    "format-3/sources",
    "format-3/groups",
];

/// A file of that test.
pub fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/compatibility").join(name)
}

/// An input that starts with settings, one `name=value` or `name` a line. Each line `--` starts a file.
pub struct Case<'a> {
    settings: &'a str,
    files: Vec<&'a [u8]>,
}

impl<'a> Case<'a> {
    /// Nothing, if the settings are not text.
    pub fn parse(data: &'a [u8]) -> Option<Self> {
        const BREAK: &[u8] = b"\n--\n";
        let (mut parts, mut rest) = (Vec::new(), data);
        while let Some(at) = rest.windows(BREAK.len()).position(|bytes| bytes == BREAK) {
            parts.push(&rest[..=at]);
            rest = &rest[at + BREAK.len()..];
        }
        parts.push(rest);
        Some(Self { settings: str::from_utf8(parts.remove(0)).ok()?, files: parts })
    }

    /// The file of that number, which is empty if the input has too few.
    pub fn file(&self, number: usize) -> &'a [u8] {
        self.files.get(number).copied().unwrap_or_default()
    }

    /// Each value of a setting that parses.
    pub fn all<T: FromStr>(&self, name: &str) -> Vec<T> {
        let settings = self.settings.lines().map(|line| line.split_once('=').unwrap_or((line, "")));
        settings
            .filter(|setting| setting.0 == name)
            .filter_map(|(_, value)| value.parse().ok())
            .collect()
    }

    /// The last of those.
    pub fn get<T: FromStr>(&self, name: &str) -> Option<T> {
        self.all(name).pop()
    }

    /// Whether the setting is given.
    pub fn has(&self, name: &str) -> bool {
        self.get::<String>(name).is_some()
    }

    /// The settings that say how to read a table.
    pub fn input_options(&self) -> InputOptions {
        let mut input = InputOptions::default();
        (input.format, input.header) = (self.get("format"), self.get("header"));
        (input.columns, input.type_columns) = (self.get("columns"), self.get("type_columns"));
        (input.weight_column, input.conditions) = (self.get("weight_column"), self.all("where"));
        (input.missing, input.lists) = (self.get("missing"), self.get("lists"));
        (input.numbers, input.decimal) = (self.get("numbers"), self.get("decimal"));
        (input.bipartite, input.unipartite) = (self.has("bipartite"), self.has("unipartite"));
        (input.abs, input.unweighted) = (self.has("abs"), self.has("unweighted"));
        (input.strict, input.allow) = (self.has("strict"), self.all("allow"));
        input.skip_bad_lines = self.has("skip_bad_lines");
        input.delimiter = self
            .get("delimiter")
            .and_then(|text: String| InputOptions::parse_delimiter(&text).ok());
        input
    }
}

/// For the store at `path`.
pub fn engine(path: &Path, io: Io) -> Engine {
    Engine::new(path, io, LIMITS)
}

/// As `graphpack import --force`.
fn pack(input: &Path, store: &Path, mut options: ImportOptions) -> Result<Info> {
    (options.force, options.limits) = (true, LIMITS);
    Import::new(store, options, &Monitor::silent()).from_files(&[input])?;
    Ok(Store::read_info(store).unwrap())
}

/// The rows of `graphq run`.
pub fn answer(
    store: &Path,
    io: Io,
    queries: &[u8],
    options: Options,
    run: &RunOptions,
) -> Result<Vec<u8>> {
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["queries", "rows"].map(|name| folder.path().join(name));
    std::fs::write(&input, queries).unwrap();
    let mut run = run.clone();
    run.output = Some(output.clone());
    engine(store, io).run(&input, options.max_probes(3000).into(), &run, &Monitor::silent())?;
    Ok(std::fs::read(output).unwrap())
}

/// As `graphpack verify`.
pub fn verify(store: &Path) -> Result<()> {
    engine(store, Io::Auto).verify(&Monitor::silent()).map(drop)
}

/// As `graphpack export`, with any scores and fixed set beside `edges`. Gives the options under
/// which an import must make the same graph of them.
pub fn export(store: &Path, edges: &Path) -> Result<ImportOptions> {
    let info = Store::read_info(store)?;
    let mut options = ExportOptions::default();
    options.output = Some(edges.into());
    options.priority_out = (info.scored() > 0).then(|| edges.with_extension("scores"));
    options.keep_out = (info.fixed() > 0).then(|| edges.with_extension("fixed"));
    let report = engine(store, Io::Auto).export(&options, &Monitor::silent())?;

    let mut back = ImportOptions::default();
    (back.priority, back.keep) = (options.priority_out, options.keep_out);
    (back.groups, back.distances) = (info.has_groups(), info.has_distances());
    (back.stable, back.lowest_first) = (info.has_priorities(), info.is_lowest_first());
    if report.contains("‹numbers=text›") {
        (back.input.missing, back.input.lists) = (Some("none".into()), Some("none".into()));
        back.input.numbers = Some(Numbers::Text);
    }
    Ok(back)
}

/// Imports `input` beside itself. It is refused, or gives a sound store whose export imports as the same.
pub fn assert_round_trip(input: &Path, options: ImportOptions) {
    let [store, edges] = ["graph.gpk", "edges"].map(|name| input.with_file_name(name));
    let Ok(first) = pack(input, &store, options) else { return };
    if first.vertices() <= MOST_VERTICES {
        verify(&store).unwrap();
        let back = export(&store, &edges).unwrap();
        assert_eq!(pack(&edges, &store, back).unwrap().fingerprint(), first.fingerprint());
    }
}
