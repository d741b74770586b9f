//! Reads a file of changes, whole, before anything is touched.

use std::borrow::Cow;
use std::path::Path;

use hashbrown::HashMap;

use super::UpdateOptions;
use super::spelling::{OpenNames, Speller};
use graphq_base::budget::Budget;
use graphq_base::fields::{BadQuote, Fields};
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::name::MAX_NAME_BYTES;
use graphq_base::{Error, Result};
use graphq_store::file::write_name_key;
use graphq_store::{Facts, Score};
use graphq_tables::bytes::stream::Stream;
use graphq_tables::bytes::text::{Text, lines};
use graphq_tables::fault::Failure;
use graphq_tables::{decode_legacy, display_name, open_text, shown};

/// Two of the longest names fit, even if every byte is escaped.
const MAX_LINE_BYTES: usize = 1 << 20;

/// The most that a line and a distinct name hold in any step of an update, beside the name's bytes.
const BYTES_A_LINE: u64 = 160;
const BYTES_A_NAME: u64 = 352;

/// So many lines show how names and numbers are written, as in a table.
const SAMPLE_LINES: usize = 1000;

/// Names are numbered in 32 bits.
const MAX_LINES: u64 = i32::MAX as u64;

/// The lines that a store takes.
fn advice(facts: &Facts) -> String {
    let lines = match facts.groups {
        Some(_) => "`+ ITEM GROUP`, `- ITEM GROUP`, `+ ITEM` or `= ITEM SCORE`",
        None if facts.priorities => "`+ U V`, `+ U V WEIGHT`, `- U V` or `= V SCORE`",
        None => "`+ U V`, `+ U V WEIGHT` or `- U V`",
    };
    format!("write {lines}. Nothing has been changed")
}

#[derive(Clone, Copy)]
pub(super) enum Action {
    Delete,
    /// Adds the edge. One that exists keeps its weight.
    Add,
    /// Adds the edge, and sets its weight.
    Weigh(f64),
    /// Adds one vertex, and sets its score.
    Score(Option<Score>),
    /// Adds one item.
    Declare,
}

pub(super) struct Line {
    /// The numbers of two mentions, or of an item's mention and a group.
    pub ends: [u32; 2],
    pub action: Action,
}

/// A distinct name in the file.
#[derive(Clone, Copy)]
pub(super) struct Mention {
    pub number: u32,
    /// Whether a `+` or `=` line has it.
    pub is_added: bool,
}

/// How large a batch is.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    pub count: u64,
    /// Whether any change has a weight.
    pub weighted: bool,
    /// What the changes need.
    pub memory: u64,
}

#[derive(Default)]
pub(super) struct Changes {
    pub lines: Vec<Line>,
    /// By the name's key in a dictionary, which sorts as ids do.
    pub names: HashMap<Box<[u8]>, Mention>,
    /// The number of each group, by its name.
    pub groups: HashMap<Box<[u8]>, u32>,
    pub has_groups: bool,
    extent: Extent,
}

impl Changes {
    pub fn new(facts: &Facts) -> Self {
        Self { has_groups: facts.groups.is_some(), ..Self::default() }
    }

    /// Gives all of the changes, or none if they did not fit their memory.
    pub fn finish(self) -> (Extent, Option<Self>) {
        (self.extent, (self.lines.len() as u64 == self.extent.count).then_some(self))
    }

    /// Reads lines of changes, and gives what [`Changes::finish`] does.
    pub fn read(
        path: &Path,
        (facts, names): (&Facts, OpenNames),
        options: &UpdateOptions,
        room: Budget,
        monitor: &Monitor,
    ) -> Result<(Extent, Option<Self>)> {
        let mut text = Text::new(Stream::new(open_text(path, room)?), &display_name(path), 0);
        text.max_line = MAX_LINE_BYTES;
        let mut speller = {
            let sample = lines(text.sample()?.bytes).take(SAMPLE_LINES);
            let sample: Vec<_> = sample.filter_map(|line| parse(line, facts).ok()?).collect();
            Speller::of(&sample, (facts, names), options)
        };
        let (mut changes, mut line, mut key) = (Self::new(facts), Vec::new(), Vec::new());
        monitor.begin("reading", None, Unit::Items("lines"));
        loop {
            let (number, read) = (text.line, text.next_line(&mut line));
            let refused =
                |problem| Error::input(text.file.clone(), Some(number), problem, advice(facts));
            if line.len() > MAX_LINE_BYTES {
                return Err(refused(format!("the line is longer than {MAX_LINE_BYTES} bytes")));
            } else if read?.is_none() {
                break;
            }
            if let Some(written) = parse(decode_legacy(&line).as_bytes(), facts).map_err(refused)? {
                let (action, names) = speller.spell(written).map_err(|failure| match failure {
                    Failure::Line(fault) => {
                        let advice = format!("{}. Nothing has been changed", fault.advice);
                        Error::input(text.file.clone(), Some(number), fault.problem, advice)
                    }
                    Failure::Fatal(error) => *error,
                })?;
                changes.add(action, names, room.bytes(), &mut key)?;
            }
            if number % 1024 == 0 {
                monitor.advance(1024)?;
            }
        }
        Ok(changes.finish())
    }

    pub fn add(
        &mut self,
        action: Action,
        names: Names,
        memory: u64,
        key: &mut Vec<u8>,
    ) -> Result<()> {
        self.extent.count += 1;
        if self.extent.count > MAX_LINES {
            return Err(Error::limit("the number of changes", MAX_LINES));
        }
        // Past the memory, the rest is only counted, so that the refusal has a figure that is enough.
        let fits = self.extent.memory <= memory;
        self.extent.memory += BYTES_A_LINE;
        self.extent.weighted |= matches!(action, Action::Weigh(_));
        let is_added = !matches!(action, Action::Delete);
        let mut mention = |name: &[u8]| {
            key.clear();
            write_name_key(name, key);
            if let Some(mention) = self.names.get_mut(&key[..]) {
                mention.is_added |= is_added;
                return mention.number;
            }
            self.extent.memory += BYTES_A_NAME + key.len() as u64;
            let number = self.names.len() as u32;
            if fits {
                self.names.insert(key[..].into(), Mention { number, is_added });
            }
            number
        };
        let first = mention(&names.0);
        let second = match names.1.as_deref() {
            None => first,
            Some(name) if !self.has_groups => mention(name),
            Some(group) => self.groups.get(group).copied().unwrap_or_else(|| {
                self.extent.memory += BYTES_A_NAME + group.len() as u64;
                let number = self.groups.len() as u32;
                self.groups.extend(fits.then(|| (group.into(), number)));
                number
            }),
        };
        let ends = [first, second];
        self.lines.extend(fits.then_some(Line { ends, action }));
        Ok(())
    }
}

pub(super) type Names<'a> = (Cow<'a, [u8]>, Option<Cow<'a, [u8]>>);

/// A line's fields. Those that stood in quotes are owned.
pub(super) struct Written<'a> {
    pub sign: u8,
    pub names: Names<'a>,
    /// A weight, or a score.
    pub number: Option<Cow<'a, [u8]>>,
}

/// A line's change, none for a blank line or a comment, or what is wrong with it.
fn parse<'a>(line: &'a [u8], facts: &Facts) -> Result<Option<Written<'a>>, String> {
    let mut fields = Fields::new(line);
    if matches!(fields.rest().first(), None | Some(b'#')) {
        return Ok(None);
    }
    let next = |fields: &mut Fields<'a>| {
        let field = fields.next().transpose();
        field.map_err(|BadQuote| format!("a quote does not close its field in {}", shown(line)))
    };
    let name = |fields: &mut Fields<'a>, what: &str| match next(fields)? {
        None => Err(format!("{} lacks {what}", shown(line))),
        Some(name) if name.is_empty() => Err(format!("a name is empty in {}", shown(line))),
        Some(name) if name.len() > MAX_NAME_BYTES => {
            Err(format!("the name {} is longer than {MAX_NAME_BYTES} bytes", shown(&name)))
        }
        Some(name) => Ok(name),
    };
    let sign = match next(&mut fields)?.as_deref() {
        Some(b"=") if !facts.priorities => {
            return Err(format!(
                "{} sets a score, and the store has no priorities (import it again with ‹priority› or ‹stable›)",
                shown(line)
            ));
        }
        Some(&[sign @ (b'+' | b'-' | b'=')]) => sign,
        _ => return Err(format!("{} starts with neither `+ ` nor `- `", shown(line))),
    };
    let (first, has_groups) = (name(&mut fields, "a vertex")?, facts.groups.is_some());
    let (second, number) = match (sign, fields.rest()) {
        (b'=', []) => return Err(format!("{} lacks a score; `null` is none", shown(line))),
        (b'=', [b'"', ..]) => (None, next(&mut fields)?),
        // A timestamp may hold a space.
        (b'=', rest) => {
            fields = Fields::new(&[]);
            (None, Some(rest.into()))
        }
        (b'+', []) if has_groups => (None, None),
        _ => (
            Some(name(&mut fields, if has_groups { "a group" } else { "a vertex" })?),
            if sign == b'+' && !has_groups { next(&mut fields)? } else { None },
        ),
    };
    if next(&mut fields)?.is_some() {
        return Err(format!("{} has too many fields", shown(line)));
    }
    Ok(Some(Written { sign, names: (first, second), number }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_that_does_not_fit_is_measured_and_never_given_in_part() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "+ 1 2\n".repeat(100)).unwrap();
        let read = |memory| {
            let names: OpenNames = &|| unreachable!("no name is in doubt");
            let store = (&Facts::default(), names);
            Changes::read(
                file.path(),
                store,
                &UpdateOptions::default(),
                Budget::fixed(memory),
                &Monitor::silent(),
            )
            .unwrap()
        };
        let (extent, changes) = read(2000);
        assert!(extent.count == 100 && changes.is_none());
        assert_eq!(read(extent.memory).1.unwrap().lines.len(), 100);
    }
}
