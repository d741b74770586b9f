//! What a user can settle that the files do not.

use std::path::PathBuf;

use encoding_rs::Encoding;
use serde_json::{Map, Value, json};

use crate::values::Comparison;
use graphq_base::spelling::spelled_by_name;
use graphq_base::{Error, Result};

/// How to read the inputs. By default everything is told from their content.
///
/// A column is given by its heading, or by its number from 1.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct InputOptions {
    /// The inputs' format.
    pub format: Option<Format>,
    /// The two columns that hold the endpoints, as `A,B`.
    pub columns: Option<String>,
    /// The byte between columns. A space stands for any run of blanks.
    pub delimiter: Option<u8>,
    /// Whether the first row names the columns.
    pub header: Option<bool>,
    /// The column of weights; in GML and GraphML, the edge's key.
    pub weight_column: Option<String>,
    /// Ignores all weights.
    pub unweighted: bool,
    /// Takes the magnitude of each weight.
    pub abs: bool,
    /// Whether it matters how often an edge is given, as in a sum.
    #[doc(hidden)]
    pub counts_repeats: bool,
    /// The two columns number different things: their vertices are named `L:x` and `R:x`.
    pub bipartite: bool,
    /// The two columns number the same things, whatever their headings or types say.
    pub unipartite: bool,
    /// Two columns, as `A,B`, that give the endpoints' types: vertices are named `TYPE:id`.
    pub type_columns: Option<String>,
    /// Whether `2.0` names the vertex `2`. By default it does among whole numbers.
    pub numbers: Option<Numbers>,
    /// The words that stand for a missing endpoint, parted by commas, or `none`.
    pub missing: Option<String>,
    /// What parts the items of a list in a cell, written as a delimiter is, or `none`.
    pub lists: Option<String>,
    /// What names a vertex in GML, Pajek and GraphML.
    pub names: Option<Names>,
    /// A list or a table of vertices, to add those with no edge.
    pub vertices: Option<PathBuf>,
    /// The column of `vertices` that holds the names.
    pub column: Option<String>,
    /// Counts the lines that cannot be read, and goes on.
    pub skip_bad_lines: bool,
    /// The text's encoding, such as `windows-1251`.
    pub encoding: Option<String>,
    /// The characters that start a comment line in a table, or `none`.
    pub comments: Option<String>,
    /// How a table writes a quote inside a quoted cell.
    pub quotes: Quotes,
    /// The decimal mark of a table's weights.
    pub decimal: Option<Decimal>,
    /// The files to read in a zip or tar that holds several.
    pub member: Vec<String>,
    /// Comparisons such as `coverage>=50`. A row gives edges only if all hold, and else leaves its
    /// vertices. Messages call this setting `where`.
    pub conditions: Vec<String>,
    /// Makes each doubt an error.
    pub strict: bool,
    /// The kinds of doubts that are not raised.
    pub allow: Vec<DoubtKind>,
}

impl InputOptions {
    /// The [`delimiter`](Self::delimiter) that a user means by a sign, or by a word such as `tab`.
    pub fn parse_delimiter(text: &str) -> Result<u8> {
        match text.as_bytes() {
            b"tab" | b"\\t" => Ok(b'\t'),
            b"space" | b"whitespace" => Ok(b' '),
            b"comma" => Ok(b','),
            b"semicolon" => Ok(b';'),
            b"pipe" => Ok(b'|'),
            &[byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(&byte) => Ok(byte),
            _ => Err(Error::Usage(format!(
                "{text:?} is no delimiter; give one ASCII sign other than a quote, or `tab` or `space`"
            ))),
        }
    }

    #[doc(hidden)]
    pub fn named_encoding(&self) -> Result<Option<&'static Encoding>> {
        let encoding = |label: &String| {
            let plain = label.to_lowercase().replace("latin-", "latin").replace("utf16", "utf-16");
            Encoding::for_label_no_replacement(plain.as_bytes()).ok_or_else(|| {
                Error::Usage(format!(
                    "the ‹encoding› {label:?} is unknown; write it like windows-1250"
                ))
            })
        };
        self.encoding.as_ref().map(encoding).transpose()
    }

    /// The columns of the table of edges that the options name.
    #[doc(hidden)]
    pub fn wanted_headings(&self) -> impl Iterator<Item = &str> {
        let pairs = self.columns.iter().chain(&self.type_columns).flat_map(|pair| pair.split(','));
        let compared = self.conditions.iter().filter_map(|text| Comparison::column_of(text));
        pairs.chain(self.weight_column.as_deref()).chain(compared).map(str::trim)
    }

    /// The options that are set and can change what is read. Checkpoints keep this, so an option
    /// that a later release adds must leave it as it is, until it is set.
    #[doc(hidden)]
    pub fn identity(&self) -> Map<String, Value> {
        let (mut set, default) = (self.by_name(), Self::default().by_name());
        set.retain(|name, value| *value != default[name]);
        set
    }

    fn by_name(&self) -> Map<String, Value> {
        let Self {
            format,
            columns,
            delimiter,
            header,
            weight_column,
            unweighted,
            abs,
            counts_repeats,
            bipartite,
            unipartite,
            type_columns,
            numbers,
            missing,
            lists,
            names,
            vertices,
            column,
            skip_bad_lines,
            encoding,
            comments,
            quotes,
            decimal,
            member,
            conditions,
            strict: _,
            allow: _,
        } = self;
        let all = [
            ("format", json!(format.map(Format::name))),
            ("columns", json!(columns)),
            ("delimiter", json!(delimiter)),
            ("header", json!(header)),
            ("weight_column", json!(weight_column)),
            ("unweighted", json!(unweighted)),
            ("abs", json!(abs)),
            ("counts_repeats", json!(counts_repeats)),
            ("bipartite", json!(bipartite)),
            ("unipartite", json!(unipartite)),
            ("type_columns", json!(type_columns)),
            ("numbers", json!(numbers.map(Numbers::name))),
            ("missing", json!(missing)),
            ("lists", json!(lists)),
            ("names", json!(names.map(Names::name))),
            ("vertices", json!(vertices.as_ref().map(|path| path.to_string_lossy()))),
            ("column", json!(column)),
            ("skip_bad_lines", json!(skip_bad_lines)),
            ("encoding", json!(encoding)),
            ("comments", json!(comments)),
            ("quotes", json!(quotes.name())),
            ("decimal", json!(decimal.map(Decimal::name))),
            ("member", json!(member)),
            ("where", json!(conditions)),
        ];
        all.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
    }

    /// Refuses options that make no sense, alone or together.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        self.conditions.iter().try_for_each(|text| Comparison::parse(text).map(drop))?;
        let problem = if self.columns.as_ref().is_some_and(|pair| !pair.contains(',')) {
            "‹columns› takes two columns, as in ‹columns=1,2›"
        } else if self.unweighted && self.weight_column.is_some() {
            "pass either ‹weight_column› or ‹unweighted›"
        } else if self.type_columns.as_ref().is_some_and(|pair| !pair.contains(',')) {
            "‹type_columns› takes two columns, as in ‹type_columns=2,4›"
        } else if [self.bipartite, self.unipartite, self.type_columns.is_some()]
            .iter()
            .filter(|is| **is)
            .count()
            > 1
        {
            "pass only one of ‹bipartite›, ‹unipartite› and ‹type_columns›"
        } else if self.column.is_some() && self.vertices.is_none() {
            "‹column› chooses from the table of ‹vertices›; the endpoints' option is ‹columns›"
        } else if self
            .lists
            .as_deref()
            .is_some_and(|sign| sign != "none" && Self::parse_delimiter(sign).is_err())
        {
            "‹lists› takes the sign that parts a list's items, `space`, or `none`"
        } else {
            return Ok(());
        };
        Err(Error::Usage(problem.into()))
    }
}

/// Declares an option's values, each with the name that users write.
macro_rules! choices {
    ($(#[$meta:meta])* $type:ident, $noun:literal, { $($(#[$about:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $type {
            $($(#[$about])* $variant,)*
        }

        impl $type {
            /// Every value.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name that users write.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        spelled_by_name!($type, $noun);
    };
}

choices! {
    /// A format of graph files.
    Format, "format", {
        /// An edge on each line. It is read as `Csv` is.
        Edges = "edges",
        /// A table with any delimiter.
        Csv = "csv",
        /// The same as `Csv`.
        Tsv = "tsv",
        /// JSON Lines: an object on each line.
        Jsonl = "jsonl",
        /// A vertex and its neighbours on each line.
        Adjlist = "adjlist",
        /// Cytoscape's simple interaction format.
        Sif = "sif",
        /// Matrix Market.
        Mtx = "mtx",
        /// METIS, Chaco and DIMACS10.
        Metis = "metis",
        /// The DIMACS challenges' formats, and PACE's.
        Dimacs = "dimacs",
        /// Ligra's and GBBS's adjacency arrays.
        Ligra = "ligra",
        /// Apache Parquet.
        Parquet = "parquet",
        /// Pajek's networks and projects.
        Pajek = "pajek",
        /// The Graph Modelling Language.
        Gml = "gml",
        /// GraphML.
        Graphml = "graphml",
    }
}

impl Format {
    /// Its name in a sentence.
    #[doc(hidden)]
    pub fn title(self) -> &'static str {
        match self {
            Self::Edges => "edge list",
            Self::Csv | Self::Tsv => "table",
            Self::Jsonl => "JSON Lines",
            Self::Adjlist => "adjacency list",
            Self::Sif => "SIF",
            Self::Mtx => "Matrix Market",
            Self::Metis => "METIS",
            Self::Dimacs => "DIMACS",
            Self::Ligra => "Ligra",
            Self::Parquet => "Parquet",
            Self::Pajek => "Pajek",
            Self::Gml => "GML",
            Self::Graphml => "GraphML",
        }
    }
}

choices! {
    /// What names a vertex that has both an id and a label.
    Names, "source of names", {
        /// Its id.
        Id = "id",
        /// Its label.
        Label = "label",
    }
}

choices! {
    /// How a quote is written inside a quoted cell.
    #[derive(Default)]
    Quotes, "style of quotes", {
        /// As `""`, like spreadsheets and pandas.
        #[default]
        Doubled = "doubled",
        /// As `\"`, like Spark.
        Backslash = "backslash",
        /// No cell is quoted: a quote is a character like any other.
        None = "none",
    }
}

choices! {
    /// The mark between a number's whole part and its fraction.
    Decimal, "decimal mark", {
        /// As in `1.5`.
        Point = "point",
        /// As in `1,5`.
        Comma = "comma",
    }
}

choices! {
    /// What a whole number that is written as a float or a decimal names.
    Numbers, "reading of numbers", {
        /// The integer's vertex: `2.0` is `2`.
        Value = "value",
        /// A vertex of its own. Bytes in Parquet are then text too, and never hex digits.
        Text = "text",
    }
}

choices! {
    /// What a doubt is about. A doubt is a place where the input allows another graph.
    #[derive(PartialOrd, Ord)]
    DoubtKind, "kind of doubt", {
        /// What parts the columns.
        Delimiter = "delimiter",
        /// Whether a row is a header or a title.
        Header = "header",
        /// Which columns hold the names.
        Columns = "columns",
        /// Which column holds the weights, or how its numbers are written.
        Weights = "weights",
        /// Whether a lower weight is closer.
        Distances = "distances",
        /// Whether equal ids in two columns are one vertex.
        IdSpaces = "id-spaces",
        /// Whether a cell is a list.
        Lists = "lists",
        /// Whether the rows are items and their groups, and what makes a group.
        Groups = "groups",
        /// Whether the scores are those of this graph.
        Scores = "scores",
        /// Whether a name stands for none.
        Missing = "missing",
        /// Whether two names are one.
        Names = "names",
        /// Bad rows that were left out.
        Skipped = "skipped",
        /// Tables of a folder or an archive that were left out.
        Tables = "tables",
    }
}
