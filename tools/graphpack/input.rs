//! The flags that say how to read an import's inputs.

use std::path::PathBuf;

use clap::builder::BoolishValueParser;
use graphq::import::{Decimal, DoubtKind, Format, InputOptions, Names, Numbers, Quotes};

use crate::common::one_of;

#[derive(clap::Args)]
#[command(next_help_heading = "Input options (all are detected, if not given)")]
pub struct InputArguments {
    /// The inputs' format
    #[arg(long, ignore_case = true, value_parser = one_of(Format::ALL))]
    format: Option<Format>,

    /// The two columns that hold the endpoints, by heading or by number from 1. A+B,C+D makes each
    /// name of several columns, joined by `:`
    #[arg(long, value_name = "A,B")]
    columns: Option<String>,

    /// The character between columns, or `tab`, or `space` for any run of blanks
    #[arg(long, value_name = "C", value_parser = InputOptions::parse_delimiter)]
    delimiter: Option<u8>,

    /// Whether the first row names the columns
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,

    /// The column of weights, by heading or by number from 1; in GML and GraphML, the edge's key
    /// [default: `weight`, or with no header a numeric third column]
    #[arg(long, value_name = "NAME|N", conflicts_with = "unweighted")]
    weight_column: Option<String>,

    /// Only such rows give edges, and the others leave their vertices. One comparison, such as
    /// 'coverage>=50', with = != < <= > or >=; may be repeated
    #[arg(long = "where", value_name = "COLUMN>=VALUE")]
    conditions: Vec<String>,

    /// Ignore all weights
    #[arg(long)]
    unweighted: bool,

    /// Take the magnitude of each weight
    #[arg(long)]
    abs: bool,

    /// The two columns number different things: name their vertices L:x and R:x
    #[arg(long)]
    bipartite: bool,

    /// The two columns number the same things, whatever their headings or types say
    #[arg(long, conflicts_with = "bipartite")]
    unipartite: bool,

    /// The two columns that hold the endpoints' types: name each vertex TYPE:id
    #[arg(long, value_name = "A,B", conflicts_with_all = ["bipartite", "unipartite"])]
    type_columns: Option<String>,

    /// Whether 2.0 and 2e+00 name the vertex 2, by their value, or vertices of their own
    /// [default: by value in a column of whole numbers]
    #[arg(long, value_parser = one_of(Numbers::ALL))]
    numbers: Option<Numbers>,

    /// The words that stand for a missing endpoint, or `none`
    /// [default: NULL, \N and <NA>; among numbers also NA, NaN, None and their like]
    #[arg(long, value_name = "WORD,...", allow_negative_numbers = true)]
    missing: Option<String>,

    /// The sign that parts several endpoints in one cell, or `space`, or `none` if a cell is one name
    #[arg(long, value_name = "C")]
    lists: Option<String>,

    /// What names a vertex in GML, Pajek and GraphML
    /// [default: in GML and Pajek the label, if all have distinct ones; else the id]
    #[arg(long, value_parser = one_of(Names::ALL))]
    names: Option<Names>,

    /// A list or a table of vertices, to add those with no edge
    #[arg(long, value_name = "FILE")]
    vertices: Option<PathBuf>,

    /// The column of --vertices, or else of --keep, that holds the names, by heading or by number from 1
    #[arg(long, value_name = "NAME|N")]
    column: Option<String>,

    /// Count the lines that cannot be read, and go on
    #[arg(long)]
    skip_bad_lines: bool,

    /// The text's encoding, such as windows-1251 or shift_jis
    /// [default: UTF-8, UTF-16 or Windows-1252, told from the content]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,

    /// The characters that start a comment line in a table, or `none` (by default `#%`)
    #[arg(long, value_name = "CHARS")]
    comments: Option<String>,

    /// How a table writes a quote inside a quoted cell: as "" like spreadsheets and pandas, as \"
    /// like Spark, or with `none` as a character like any other
    #[arg(long, default_value_t, value_parser = one_of(Quotes::ALL))]
    quotes: Quotes,

    /// The decimal mark of a table's weights
    #[arg(long, value_parser = one_of(Decimal::ALL))]
    decimal: Option<Decimal>,

    /// The file to read in a zip or tar that holds several; may be repeated
    #[arg(long, value_name = "NAME")]
    member: Vec<String>,

    /// Make each doubt about the reading an error
    #[arg(long)]
    strict: bool,

    /// Raise no doubt of this kind; may be repeated
    #[arg(long, value_name = "KIND", value_delimiter = ',', value_parser = one_of(DoubtKind::ALL))]
    allow: Vec<DoubtKind>,
}

impl From<InputArguments> for InputOptions {
    fn from(given: InputArguments) -> Self {
        let mut options = Self::default();
        options.format = given.format;
        options.columns = given.columns;
        options.delimiter = given.delimiter;
        options.header = given.header;
        options.weight_column = given.weight_column;
        options.unweighted = given.unweighted;
        options.abs = given.abs;
        options.bipartite = given.bipartite;
        options.unipartite = given.unipartite;
        options.type_columns = given.type_columns;
        options.numbers = given.numbers;
        options.missing = given.missing;
        options.lists = given.lists;
        options.column = given.column;
        options.names = given.names;
        options.vertices = given.vertices;
        options.skip_bad_lines = given.skip_bad_lines;
        options.encoding = given.encoding;
        options.comments = given.comments;
        options.quotes = given.quotes;
        options.decimal = given.decimal;
        options.member = given.member;
        options.conditions = given.conditions;
        options.strict = given.strict;
        options.allow = given.allow;
        options
    }
}
