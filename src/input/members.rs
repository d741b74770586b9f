//! Tells by their names which files of a folder or an archive hold the graph.

/// What a file seems to be, the likeliest graph last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    /// Hidden files, and markers such as `_SUCCESS`.
    Hidden,
    Readme,
    /// Pictures, features and other data about a graph.
    Extra,
    Vertices,
    Unknown,
    Graph,
    /// KONECT's `out.NAME`.
    Konect,
    /// SuiteSparse's `NAME/NAME.mtx`, which may have right-hand sides and the like beside it.
    MainMatrix,
}

const COMPRESSED: [&str; 7] = ["gz", "zst", "zstd", "bz2", "xz", "gzip", "bzip2"];
const TABLES: [&str; 4] = ["csv", "tsv", "txt", "parquet"];
const NOTICES: [&str; 6] = ["read_me", "license", "licence", "copying", "citing", "changelog"];
const EXTRAS: [&str; 19] = [
    "md",
    "html",
    "htm",
    "pdf",
    "png",
    "jpg",
    "svg",
    "bib",
    "cff",
    "crc",
    "md5",
    "sha256",
    "json",
    "yml",
    "yaml",
    "properties",
    "ini",
    "db",
    "gpk",
];
const GRAPHS: [&str; 16] = [
    "mtx", "edges", "edgelist", "el", "wel", "e", "graph", "metis", "gr", "col", "clq", "dimacs",
    "gml", "graphml", "net", "paj",
];

impl Role {
    pub fn of(folder: &str, file: &str) -> Self {
        // `_year=2020` is a partition, whatever it starts with.
        if file.starts_with('.') || (file.starts_with('_') && !file.contains('=')) {
            return Self::Hidden;
        }
        let (stem, extension) = stem_and_extension(file);
        let has = |words: &[&str]| {
            let name = format!("{stem}.{extension}");
            name.split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
        };
        let is_konect = |prefix: &str| {
            !TABLES.contains(&&*extension)
                && !GRAPHS.contains(&&*extension)
                && file.strip_prefix(prefix).is_some_and(|rest| rest.starts_with('.'))
        };
        let is_notice = NOTICES.contains(&&*stem) && matches!(&*extension, "" | "txt" | "md");
        if is_konect("out") {
            Self::Konect
        } else if has(&["readme"]) || is_notice || is_konect("meta") {
            Self::Readme
        } else if EXTRAS.contains(&&*extension) || is_konect("ent") || is_konect("rel") {
            Self::Extra
        } else if extension == "mtx" && stem == folder.to_lowercase() {
            Self::MainMatrix
        } else if GRAPHS.contains(&&*extension) || has(&["edges", "edge", "edgelist", "links"]) {
            Self::Graph
        } else if extension == "v" || has(&["nodes", "vertices", "nodelist", "nodename"]) {
            Self::Vertices
        } else {
            Self::Unknown
        }
    }

    /// The role of a path in an archive.
    pub fn of_member(path: &str) -> Self {
        let mut parts = path.rsplit(['/', '\\']).filter(|part| !matches!(*part, "" | "." | ".."));
        let file = parts.next().unwrap_or(".");
        if parts.clone().any(|folder| Self::of("", folder) == Self::Hidden) {
            return Self::Hidden;
        }
        Self::of(parts.next().unwrap_or_default(), file)
    }
}

/// A file's name in lower case, without its folders and the extensions of compression.
pub(super) fn stem_and_extension(path: &str) -> (String, String) {
    let name = path.rsplit('/').next().unwrap_or(path).to_lowercase();
    let mut name = name.as_str();
    loop {
        match name.rsplit_once('.') {
            Some((stem, extension)) if COMPRESSED.contains(&extension) => name = stem,
            Some((stem, extension)) => return (stem.to_owned(), extension.to_owned()),
            None => return (name.to_owned(), String::new()),
        }
    }
}

/// Whether a member is one of several that make up a table, as Spark, Dask and DuckDB name them.
pub(super) fn is_part(path: &str) -> bool {
    let (stem, extension) = stem_and_extension(path);
    let name = format!("{stem}.{extension}");
    let rest = ["part", "chunk", "data_"].iter().find_map(|prefix| name.strip_prefix(prefix));
    rest.is_some_and(|rest| {
        rest.trim_start_matches(['-', '_', '.', 'r', 'm']).starts_with(|c: char| c.is_ascii_digit())
    })
}

/// Whether `--member wanted` names a path: whole or by its last parts, with one `*` for any text.
pub(super) fn is_wanted(path: &str, wanted: &str) -> bool {
    let matches = |tail: &str| match wanted.split_once('*') {
        Some((start, end)) => tail.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
        None => tail == wanted,
    };
    matches(path) || path.match_indices('/').any(|(slash, _)| matches(&path[slash + 1..]))
}
