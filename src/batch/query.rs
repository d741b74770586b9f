//! A line of text as a query.

use std::borrow::Cow;
use std::str::FromStr;

use crate::base::fields::{BadQuote, Fields};
use crate::base::name::{MAX_NAME_BYTES, as_number};
use crate::base::quote::query_field;
use crate::oracle::Problem;
use crate::{Error, Result};

/// The longest line that can be a query: it holds two of the longest names.
pub(super) const MAX_LINE_BYTES: usize = 256 << 10;

/// How much of a line that is no query is shown in its row.
const SHOWN_CHARS: usize = 200;

/// What a query asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `degree V`
    Degree,
    /// `neighbors V`
    Neighbors,
    /// `probe V I`
    Probe,
    /// `edge U V`
    Edge,
    /// `orient U V`
    Orient,
    /// What a solution says of a vertex, or a matching of an edge.
    Problem(Problem),
}

impl Kind {
    const PLAIN: [Self; 5] = [Self::Degree, Self::Neighbors, Self::Probe, Self::Edge, Self::Orient];

    /// Every kind.
    pub fn all() -> impl Iterator<Item = Self> {
        Problem::ALL.iter().copied().map(Self::Problem).chain(Self::PLAIN)
    }

    /// As rows spell it.
    #[inline]
    pub fn name(self) -> &'static str {
        match self {
            Self::Degree => "degree",
            Self::Neighbors => "neighbors",
            Self::Probe => "probe",
            Self::Edge => "edge",
            Self::Orient => "orient",
            Self::Problem(problem) => problem.name(),
        }
    }

    #[inline]
    fn parse(word: &[u8]) -> Option<Self> {
        let british = [("colour", Self::Problem(Problem::Color)), ("neighbours", Self::Neighbors)];
        let mut spellings = Self::all().map(|kind| (kind.name(), kind)).chain(british);
        spellings.find(|(name, _)| name.as_bytes().eq_ignore_ascii_case(word)).map(|(_, kind)| kind)
    }

    #[inline]
    fn takes(self, arguments: usize) -> bool {
        match self {
            Self::Degree | Self::Neighbors => arguments == 1,
            Self::Probe | Self::Edge | Self::Orient => arguments == 2,
            Self::Problem(problem) => arguments == 1 || arguments == 2 && problem.is_matching(),
        }
    }
}

impl FromStr for Kind {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self> {
        Self::parse(word.as_bytes()).ok_or_else(|| {
            let kinds: Vec<_> = Self::all().map(Self::name).collect();
            Error::Usage(format!("{word:?} is no kind of query; those are {}", kinds.join(", ")))
        })
    }
}

/// One kind, asked of every line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ask {
    /// What is asked.
    pub kind: Kind,
    /// Whether a line is a pair, and not one name.
    pub pairs: bool,
}

impl Ask {
    /// Lines are pairs if `edges` says so, or if `kind` takes nothing else.
    pub fn new(kind: Kind, edges: bool) -> Result<Self> {
        if edges && !kind.takes(2) {
            return Err(Error::Usage(format!(
                "{} is asked of vertices, so --edges does not apply",
                kind.name()
            )));
        }
        Ok(Self { kind, pairs: edges || !kind.takes(1) })
    }
}

/// A line that gets a row.
#[derive(Clone, Debug)]
pub struct Query<'a> {
    /// What it asks, or why it is no query.
    pub kind: Result<Kind, &'static str>,
    /// Of a line that is no query, the first is its text.
    arguments: [Cow<'a, [u8]>; 2],
    count: usize,
    /// The only argument, if it is known to be a number and so to need no quotes.
    pub(super) number: Option<u32>,
    /// In a column of names, `#tag` is a comment unless the graph has that vertex.
    pub(super) may_be_comment: bool,
}

impl<'a> Query<'a> {
    /// Reads a line without its end. A blank line or a comment is no query, and gets no row.
    #[inline]
    pub fn parse(line: &'a [u8], ask: Option<Ask>) -> Option<Self> {
        Self::parse_usual(line, ask).or_else(|| Self::parse_any(line, ask))
    }

    /// Nearly every line is a number, behind a kind and a space unless the kind is given.
    #[inline(always)]
    fn parse_usual(line: &'a [u8], ask: Option<Ask>) -> Option<Self> {
        let (kind, name) = match (ask, line) {
            (Some(Ask { kind, pairs: false }), _) => (kind, line),
            (Some(_), _) => return None,
            (None, [b'm', b'i', b's', b' ', name @ ..]) => (Kind::Problem(Problem::Mis), name),
            (None, _) => {
                let (word, name) = line.split_at(line.iter().position(|&byte| byte == b' ')?);
                (Kind::parse(word).filter(|kind| kind.takes(1))?, &name[1..])
            }
        };
        let number = Some(as_number(name)?);
        Some(Self {
            kind: Ok(kind),
            arguments: [name.into(), Cow::default()],
            count: 1,
            number,
            may_be_comment: false,
        })
    }

    fn parse_any(line: &'a [u8], ask: Option<Ask>) -> Option<Self> {
        if line.len() > MAX_LINE_BYTES {
            // Only the start counts: how much more of it a chunk holds is an accident.
            let start = line[..MAX_LINE_BYTES].trim_ascii();
            return (!start.starts_with(b"#"))
                .then(|| Self::bad(start, ask, "the line is longer than 256 KiB"));
        }
        let query = if line.is_ascii() {
            Self::parse_utf8(line.trim_ascii(), ask)?
        } else {
            let text = crate::import::input::decode_legacy(line);
            // Files that were joined keep their byte-order marks.
            let text = text.trim_start_matches('\u{feff}').as_bytes().trim_ascii();
            Query::parse_utf8(text, ask)?.into_owned()
        };
        if query.arguments().iter().any(|name| name.len() > MAX_NAME_BYTES) {
            return (!query.may_be_comment)
                .then(|| Self::bad(line, ask, "a name is longer than any can be"));
        }
        Some(query)
    }

    #[inline]
    fn parse_utf8(line: &'a [u8], ask: Option<Ask>) -> Option<Self> {
        if line.iter().all(|byte| matches!(byte, b' ' | b'\t' | b',' | b';' | 0x1a)) {
            return None;
        }
        let parsed = match ask {
            Some(Ask { kind, pairs: false }) => return Some(Self::of_whole_line(kind, line)),
            _ if line[0] == b'#' => {
                let pair = Self::of_fields(Fields::new(line), Some(ask?)).ok()?;
                return Some(Self { may_be_comment: true, ..pair });
            }
            _ => Self::of_fields(Fields::new(line), ask),
        };
        match parsed {
            Ok(query) => Some(query),
            Err(problem) => Self::as_a_spreadsheet_saves(line, ask)
                .unwrap_or_else(|| Some(Self::bad(line, ask, problem))),
        }
    }

    #[inline]
    fn of_fields(mut fields: Fields<'a>, ask: Option<Ask>) -> Result<Self, &'static str> {
        let unquoted = |field: Result<_, _>| field.map_err(|BadQuote| "a quote is not closed");
        let kind = match ask {
            Some(ask) => ask.kind,
            None => fields
                .next()
                .and_then(|word| Kind::parse(&word.ok()?))
                .ok_or("there is no such kind of query")?,
        };
        let mut query = Self {
            kind: Ok(kind),
            arguments: Default::default(),
            count: 0,
            number: None,
            may_be_comment: false,
        };
        let is_whole = |count| kind.takes(count) && (ask.is_none() || count == 2);
        loop {
            // Behind a whole query, `#` starts a comment, unless it may be the last argument.
            let mut ahead = fields.clone();
            let is_comment = fields.rest().starts_with(b"#")
                && is_whole(query.count)
                && (!kind.takes(query.count + 1)
                    || ahead
                        .nth(1)
                        .is_some_and(|next| !next.is_ok_and(|next| next.starts_with(b"#"))));
            let Some(field) = fields.next().filter(|_| !is_comment) else { break };
            *query
                .arguments
                .get_mut(query.count)
                .ok_or("it has too many fields; quote a name that has spaces")? = unquoted(field)?;
            query.count += 1;
        }
        if !is_whole(query.count) {
            Err("it has too few or too many fields for its kind")
        } else if kind == Kind::Probe && query.port().is_none() {
            Err("a port is a number from 1")
        } else {
            Ok(query)
        }
    }

    #[inline]
    fn of_whole_line(kind: Kind, line: &'a [u8]) -> Self {
        let digits = line.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let name = if line[digits..].iter().all(|byte| matches!(byte, b',' | b';')) {
            // A spreadsheet's empty columns.
            line[..digits].into()
        } else {
            let mut fields = Fields::new(line);
            let quoted = fields
                .next()
                .and_then(Result::ok)
                .filter(|_| line[0] == b'"' && fields.rest().is_empty());
            quoted.unwrap_or(line.into())
        };
        Self {
            kind: Ok(kind),
            arguments: [name, Cow::default()],
            count: 1,
            number: None,
            may_be_comment: line[0] == b'#',
        }
    }

    /// With semicolons, or as one quoted cell. The inner `None` is a quoted comment.
    #[cold]
    fn as_a_spreadsheet_saves(line: &'a [u8], ask: Option<Ask>) -> Option<Option<Self>> {
        if let Ok(query) = Self::of_fields(Fields::with_semicolons(line), ask) {
            return Some(Some(query));
        }
        let mut fields = Fields::new(line);
        let cell = fields.next()?.ok().filter(|_| line[0] == b'"')?;
        if cell.starts_with(b"#") && fields.rest().is_empty()
            || cell.is_empty()
                && fields.clone().all(|field| field.is_ok_and(|field| field.is_empty()))
        {
            return Some(None);
        }
        let query =
            Query::of_fields(Fields::new(&cell), ask).ok().filter(|_| fields.rest().is_empty())?;
        Some(Some(query.into_owned()))
    }

    #[cold]
    fn bad(line: &[u8], ask: Option<Ask>, problem: &'static str) -> Self {
        let line = String::from_utf8_lossy(&line[..line.len().min(4 * SHOWN_CHARS)]);
        let mut words = line.split([' ', '\t', ',']).filter(|word| !word.is_empty());
        let kind = ask.map_or_else(
            || words.next().unwrap_or_default().to_ascii_lowercase(),
            |ask| ask.kind.name().into(),
        );
        let text =
            words.fold(kind, |text, word| text + " " + word).replace(char::is_control, "\u{fffd}");
        let text = shorten(&text).into_bytes().into();
        Self {
            kind: Err(problem),
            arguments: [text, Cow::default()],
            count: 1,
            number: None,
            may_be_comment: false,
        }
    }

    fn into_owned(self) -> Query<'static> {
        let Self { kind, arguments, count, number, may_be_comment } = self;
        Query {
            kind,
            arguments: arguments.map(|name| name.into_owned().into()),
            count,
            number,
            may_be_comment,
        }
    }

    /// The names, or for `probe` a name and a port.
    #[inline]
    pub fn arguments(&self) -> &[Cow<'a, [u8]>] {
        &self.arguments[..self.count]
    }

    /// The port of a `probe`, from 0. One too large for any list is the largest.
    pub fn port(&self) -> Option<u32> {
        let digit = |port: u32, byte: &u8| {
            Some(port.saturating_mul(10).saturating_add(char::from(*byte).to_digit(10)?))
        };
        let port = self.arguments[1].iter().try_fold(0, digit)?;
        if port == u32::MAX { Some(port) } else { port.checked_sub(1) }
    }

    /// Appends the `query` column, before any quoting of the whole.
    #[inline]
    pub fn write(&self, out: &mut Vec<u8>) {
        let Ok(kind) = self.kind else { return out.extend_from_slice(&self.arguments[0]) };
        out.extend_from_slice(kind.name().as_bytes());
        for argument in self.arguments() {
            out.push(b' ');
            if self.number.is_some() {
                out.extend_from_slice(argument)
            } else {
                query_field(out, argument)
            }
        }
    }

    /// The query, for a message.
    pub fn shortened(&self) -> String {
        let mut text = Vec::new();
        self.write(&mut text);
        shorten(&String::from_utf8_lossy(&text))
    }
}

fn shorten(text: &str) -> String {
    text.char_indices()
        .nth(SHOWN_CHARS)
        .map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

/// The lines of `text`, however they end, each with its offset. CR LF leaves a blank one.
#[inline]
pub(super) fn lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut start = 0;
    memchr::memchr2_iter(b'\n', b'\r', text).chain([text.len()]).map(move |end| {
        let line = (start, &text[start..end]);
        start = end + 1;
        line
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn column(line: &[u8], ask: Option<Ask>) -> Option<(bool, String)> {
        Query::parse(line, ask).map(|query| (query.kind.is_ok(), query.shortened()))
    }

    #[test]
    fn reads_the_ways_in_which_people_write_a_query() {
        for line in [
            "edge 1 2",
            " EDGE\t1,  2 ",
            "edge;1;2",
            "\"edge\",\"1\",\"2\",,",
            "\"edge 1 2\"",
            "edge 1 2 # why",
        ] {
            assert_eq!(column(line.as_bytes(), None), Some((true, "edge 1 2".into())), "{line}");
        }
        for line in [&br#"colour "a \"b\" \u00e9""#[..], b"Color,\"a \"\"b\"\" \xe9\""] {
            assert_eq!(column(line, None), Some((true, r#"color "a \"b\" é""#.into())));
        }
        for line in ["matching 1 #tag", "matching 1 #tag # why"] {
            assert_eq!(column(line.as_bytes(), None), Some((true, "matching 1 #tag".into())));
        }
        for line in ["", "  ", ",,", "# mis 1", "\"# a, b\""] {
            assert_eq!(column(line.as_bytes(), None), None, "{line}");
        }
        for line in ["mis", "mis 1 2", "probe 1 0", "probe 1 x", "what 1", "mis \"a", "edge 1 2 3"]
        {
            assert_eq!(column(line.as_bytes(), None), Some((false, line.into())));
        }
    }

    #[test]
    fn under_ask_a_whole_line_is_one_name() {
        let ask = Ask::new(Kind::Degree, false).ok();
        for line in ["Smith, John", "\"Smith, John\""] {
            assert_eq!(column(line.as_bytes(), ask), Some((true, "degree \"Smith, John\"".into())));
        }
    }

    proptest! {
        #![proptest_config(crate::base::testing::seeded(4000))]

        #[test]
        fn any_line_parses_and_its_column_reads_back_as_the_same_query(
            kind in "(mis|matching|probe|edge|\"edge\"|)[ ,;]?",
            rest in proptest::collection::vec(prop_oneof![4 => proptest::sample::select(&b"\"\\ ,;#110au\t"[..]), 1 => any::<u8>()], 0..12),
            ask in proptest::option::of(any::<bool>()),
        ) {
            let line = [kind.as_bytes(), &rest].concat();
            let ask = ask.map(|edges| Ask::new(Kind::Problem(Problem::Matching), edges).unwrap());
            if let Some(usual) = Query::parse_usual(&line, ask) {
                let plain = Query::parse_any(&line, ask).unwrap();
                prop_assert_eq!((usual.kind, usual.arguments()), (plain.kind, plain.arguments()));
            }
            if let Some(query) = Query::parse(&line, ask) {
                let mut text = Vec::new();
                query.write(&mut text);
                prop_assert!(str::from_utf8(&text).is_ok() && !text.contains(&b'\n'));
                if query.kind.is_ok() {
                    let again = Query::parse(&text, None).unwrap();
                    prop_assert_eq!((again.kind, again.arguments()), (query.kind, query.arguments()));
                }
            }
        }
    }
}
