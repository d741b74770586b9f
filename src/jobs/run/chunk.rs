//! Consecutive queries, whether they came as text or as columns.

use std::iter::once_with;
use std::ops::Range;
use std::sync::Arc;

use super::ids::Ids;
use super::new::{Keys, NewItem};
use super::query::lines;
use super::{Ask, Kind, Query};
use graphq_base::Result;
use graphq_base::os::cpu::prefetch;
use graphq_solve::problems::Problem;
use graphq_tables::rows::{Column, Value};

/// A source of queries. Its offsets count bytes of text, or rows of a table.
pub(crate) trait Feed: Send {
    /// About so many queries, of about `most_bytes` at most; or what has come so far. While it
    /// waits for more, it ends as soon as `is_halted`.
    fn next(
        &mut self,
        queries: usize,
        most_bytes: usize,
        is_halted: &dyn Fn() -> bool,
    ) -> Result<Option<Chunk>>;

    /// About how many queries are to come, if that is known.
    fn expected_queries(&self) -> Option<u64>;

    /// The offsets of those, before the first is taken, if that is known.
    fn offsets(&self) -> Option<Range<u64>>;
}

#[derive(Clone)]
pub(crate) struct Chunk {
    pub(super) content: Content,
    pub(super) ask: Option<Ask>,
    /// Its lines or rows.
    pub(super) count: usize,
    /// Where it lies in its feed. Only the last line may have been cut short.
    pub(super) offsets: Range<u64>,
}

#[derive(Clone)]
pub(super) enum Content {
    Lines(Vec<u8>),
    /// The rows from this one on.
    Ids(Arc<Ids>, usize),
}

/// The place of a query in its chunk: the bytes of its line, or its row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Chunk {
    /// Where its last query ends, or a line break after that.
    pub(super) fn len(&self) -> u32 {
        if let Content::Lines(text) = &self.content { text.len() as u32 } else { self.count as u32 }
    }

    pub(super) fn bytes(&self) -> usize {
        match &self.content {
            Content::Lines(text) => text.len(),
            Content::Ids(ids, _) => ids.held_bytes,
        }
    }

    /// The places from `from` on at which a query may stand.
    #[inline]
    pub(super) fn spans(&self, from: u32) -> impl Iterator<Item = Span> + '_ {
        let (text, rows) = match &self.content {
            Content::Lines(text) => (&text[from as usize..], 0..0),
            Content::Ids(..) => (&[][..], from..self.len()),
        };
        let span = move |(at, line): (usize, &[u8])| {
            let start = from + at as u32;
            (!line.is_empty()).then_some(Span { start, end: start + line.len() as u32 })
        };
        lines(text).filter_map(span).chain(rows.map(|start| Span { start, end: start + 1 }))
    }

    /// `None` for a comment, or a blank line.
    #[inline(always)]
    pub(super) fn query(&self, Span { start, end }: Span) -> Option<Query<'_>> {
        match &self.content {
            Content::Lines(text) => Query::parse(&text[start as usize..end as usize], self.ask),
            Content::Ids(ids, first) => Some(ids.query(self.ask?, first + start as usize)),
        }
    }

    /// Appends the query at `span`, if there is one.
    #[inline(always)]
    pub(super) fn push_query<'a>(&'a self, span: Span, out: &mut Vec<(Span, Query<'a>)>) {
        match &self.content {
            Content::Lines(text) => Query::parse_for(
                &text[span.start as usize..span.end as usize],
                self.ask,
                #[inline(always)]
                |query| out.push((span, query)),
            ),
            Content::Ids(ids, first) => {
                let (Some(ask), row) = (self.ask, first + span.start as usize) else { return };
                match ids.number(row) {
                    // Unlike `push`, this makes room first, and then builds the query in its place.
                    Some(id) => out.extend(once_with(|| (span, Query::of_number(ask.kind, id)))),
                    None => out.push((span, ids.query(ask, row))),
                }
            }
        }
    }

    /// Starts to load the query at `span` into the processor's cache.
    #[inline]
    pub(super) fn prefetch(&self, span: Span) {
        match &self.content {
            Content::Lines(text) => prefetch(text, span.start as usize),
            Content::Ids(ids, first) => ids.prefetch(first + span.start as usize),
        }
    }

    /// One of a query's arguments, as it was given.
    #[inline]
    pub(super) fn id<'a>(&'a self, span: Span, query: &'a Query, index: usize) -> Value<'a> {
        match self.given(span, index) {
            Some((column, row)) => column.get(row),
            None if query.kind.is_ok() => Value::Name(query.arguments()[index].name()),
            None => Value::Null,
        }
    }

    /// The column that has an argument as it was given, and the row of `span` there.
    #[inline]
    pub(super) fn given(&self, span: Span, index: usize) -> Option<(&Column, usize)> {
        let Content::Ids(ids, first) = &self.content else { return None };
        Some((ids.given(index), first + span.start as usize))
    }

    /// If its rows are new items: their keys, and those of the rows that were read with them.
    pub(super) fn keys(&self) -> Option<&Keys> {
        if let Content::Ids(ids, _) = &self.content { ids.keys.as_ref() } else { None }
    }

    #[inline]
    pub(super) fn new_item(&self, span: Span) -> Option<NewItem<'_>> {
        let Content::Ids(ids, first) = &self.content else { return None };
        Some(ids.keys.as_ref()?.item(first + span.start as usize))
    }

    /// The offset in the feed of a place in the chunk.
    #[inline]
    pub(super) fn offset(&self, place: u32) -> u64 {
        self.offsets.start + u64::from(place)
    }

    /// Whether one of its lines asks about `problem`.
    pub(super) fn asks(&self, problem: Problem) -> bool {
        let Content::Lines(text) = &self.content else { return false };
        // Few chunks have the name's second letter in the right place, and need be parsed.
        let [first, second] = [0, 1].map(|index| problem.name().as_bytes()[index]);
        let mut seconds = memchr::memchr2_iter(second, second.to_ascii_uppercase(), text);
        seconds.any(|at| at > 0 && text[at - 1].eq_ignore_ascii_case(&first))
            && self
                .spans(0)
                .filter_map(|span| self.query(span))
                .any(|query| query.kind == Ok(Kind::Problem(problem)))
    }
}
