//! What a user can settle that the files do not.

use std::fmt;
use std::path::PathBuf;

use clap::ValueEnum;
use clap::builder::BoolishValueParser;

/// How to read the inputs. By default everything is told from their content.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputOptions {
    /// The inputs' format [default: told from their content]
    #[arg(long, value_enum, ignore_case = true)]
    pub format: Option<Format>,

    /// The two columns that hold the endpoints, by heading or by number from 1
    /// [default: source and target, src and dst, from and to, else the first two]
    #[arg(long, value_name = "A,B")]
    pub columns: Option<String>,

    /// The character between columns, or `tab`, or `space` for any run of blanks
    #[arg(long, value_name = "C", value_parser = delimiter)]
    pub delimiter: Option<u8>,

    /// Whether the first row names the columns
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub header: Option<bool>,

    /// The column of weights, by heading or by number from 1; in GML and GraphML, the edge's key
    /// [default: `weight`, or with no header a numeric third column]
    #[arg(long, value_name = "NAME|N", conflicts_with = "unweighted")]
    pub weight_column: Option<String>,

    /// Ignore all weights
    #[arg(long)]
    pub unweighted: bool,

    /// Take the magnitude of each weight
    #[arg(long)]
    pub abs: bool,

    /// The two columns number different things: name their vertices L:x and R:x
    #[arg(long)]
    pub bipartite: bool,

    /// What names a vertex in GML, Pajek and GraphML
    /// [default: in GML and Pajek the label, if all have distinct ones; else the id]
    #[arg(long, value_enum)]
    pub names: Option<Names>,

    /// A list of vertices, one a line or in a table's first column, to add those with no edge
    #[arg(long, value_name = "FILE")]
    pub vertices: Option<PathBuf>,

    /// Count the lines that cannot be read, and go on
    #[arg(long)]
    pub skip_bad_lines: bool,

    /// The text's encoding, such as windows-1251 or shift_jis
    /// [default: UTF-8, UTF-16 or Windows-1252, told from the content]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,

    /// The characters that start a comment line in a table, or `none` (by default `#%`)
    #[arg(long, value_name = "CHARS")]
    pub comments: Option<String>,

    /// How a table writes a quote inside a quoted cell
    #[arg(long, value_enum, default_value_t)]
    pub quotes: Quotes,

    /// The decimal mark of a table's weights [default: told from the content]
    #[arg(long, value_enum)]
    pub decimal: Option<Decimal>,

    /// The file to read in a zip or tar that holds several; may be repeated
    #[arg(long, value_name = "NAME")]
    pub member: Vec<String>,
}

/// A format of graph files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[allow(missing_docs, reason = "a variant's doc would lengthen --help, and say only its name")]
pub enum Format {
    Edges,
    #[value(alias = "tsv")]
    Csv,
    Mtx,
    Metis,
    Dimacs,
    Ligra,
    Parquet,
    Pajek,
    Gml,
    Graphml,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Edges => "edge list",
            Self::Csv => "table",
            Self::Mtx => "Matrix Market",
            Self::Metis => "METIS",
            Self::Dimacs => "DIMACS",
            Self::Ligra => "Ligra",
            Self::Parquet => "Parquet",
            Self::Pajek => "Pajek",
            Self::Gml => "GML",
            Self::Graphml => "GraphML",
        })
    }
}

/// What names a vertex that has both an id and a label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[allow(missing_docs, reason = "as for `Format`")]
pub enum Names {
    Id,
    Label,
}

/// How quotes are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Quotes {
    /// As "", like spreadsheets and pandas
    #[default]
    Doubled,
    /// As \", like Spark
    Backslash,
    /// No cell is quoted: a quote is a character like any other
    None,
}

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[allow(missing_docs, reason = "as for `Format`")]
pub enum Decimal {
    Point,
    Comma,
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" | b"whitespace" => Ok(b' '),
        b"comma" => Ok(b','),
        b"semicolon" => Ok(b';'),
        b"pipe" => Ok(b'|'),
        &[byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("give one ASCII sign other than a quote, or `tab` or `space`"),
    }
}
