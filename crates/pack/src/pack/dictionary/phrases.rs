//! Spares the dictionary the items that the table of scores has given it already.
//!
//! The scores mostly come from the items' own table, so the same names come twice in the same order,
//! though to other threads and in other batches. Both sequences are cut into *phrases* after names
//! of certain hashes, as in content-defined chunking. A phrase that comes again takes the ids of the
//! first. It is known by a hash of 128 bits.

use std::ops::Range;

use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use super::Namer;
use crate::pack::spool::Spool;
use graphq_base::Result;

/// A phrase has at least the first so many names, and about the second more, unless they are long.
const LEAST_NAMES: u64 = 64;
const USUAL_NAMES: u64 = 512;
const MOST_BYTES: usize = 64 << 10;

/// The ids that are copied at once.
const COPIED_IDS: u64 = 1 << 14;

#[derive(Default)]
struct Phrase {
    /// Each name, behind its length in four bytes.
    bytes: Vec<u8>,
    names: u64,
}

impl Phrase {
    /// Tells whether it ends with this name.
    #[inline]
    fn push(&mut self, name: &[u8]) -> bool {
        self.bytes.extend((name.len() as u32).to_ne_bytes());
        self.bytes.extend_from_slice(name);
        self.names += 1;
        self.names >= LEAST_NAMES && xxh3_64(name).is_multiple_of(USUAL_NAMES)
            || self.bytes.len() >= MOST_BYTES
    }

    fn clear(&mut self) {
        self.bytes.clear();
        self.names = 0;
    }
}

/// Where a phrase starts among the scores' rows.
#[derive(Clone, Copy)]
struct Known {
    hash: u128,
    row: u64,
}

/// Notes the phrases of a sequence of rows, as many as fit its memory.
pub(in crate::pack) struct Recorder {
    phrase: Phrase,
    rows: u64,
    room: usize,
    known: Vec<Known>,
}

impl Recorder {
    pub fn new(memory: u64) -> Self {
        // The vector doubles, and then is copied into the index.
        let room = memory as usize / (2 * size_of::<Known>() + size_of::<(Known, usize)>());
        Self { phrase: Phrase::default(), rows: 0, room, known: Vec::new() }
    }

    #[inline]
    pub fn add(&mut self, name: &[u8]) {
        if self.known.len() < self.room && self.phrase.push(name) {
            self.known.push(Known { hash: xxh3_128(&self.phrase.bytes), row: self.rows });
            self.rows += self.phrase.names;
            self.phrase.clear();
        }
    }
}

/// The phrases of all sequences of rows by their hashes, each with the number of its sequence.
#[derive(Default)]
pub(in crate::pack) struct Phrases(Vec<(Known, usize)>);

impl Phrases {
    pub fn of<'a>(recorders: impl Iterator<Item = (usize, &'a mut Recorder)>) -> Self {
        let mut all = Vec::new();
        for (sequence, recorder) in recorders {
            all.extend(std::mem::take(&mut recorder.known).into_iter().map(|it| (it, sequence)));
        }
        all.sort_unstable_by_key(|(known, _)| known.hash);
        Self(all)
    }
}

/// Some consecutive ids: those of a sequence of the scores' rows, or else the namer's own.
pub(super) struct Excerpt {
    sequence: Option<usize>,
    rows: Range<u64>,
}

/// Stands before a namer, and gives it only the items of new phrases.
pub(in crate::pack) struct Matcher<'a> {
    phrases: &'a Phrases,
    phrase: Phrase,
    /// The items that the namer has had.
    named: u64,
    excerpts: Vec<Excerpt>,
}

impl<'a> Matcher<'a> {
    pub fn new(phrases: &'a Phrases) -> Self {
        Self { phrases, phrase: Phrase::default(), named: 0, excerpts: Vec::new() }
    }

    #[inline]
    pub fn item(&mut self, name: &[u8], namer: &mut Namer) -> Result<()> {
        if self.phrases.0.is_empty() {
            return namer.item(name);
        }
        if self.phrase.push(name) { self.end_phrase(namer) } else { Ok(()) }
    }

    fn end_phrase(&mut self, namer: &mut Namer) -> Result<()> {
        let (all, hash) = (&self.phrases.0, xxh3_128(&self.phrase.bytes));
        let (sequence, first) = match all.binary_search_by_key(&hash, |(known, _)| known.hash) {
            Ok(at) => (Some(all[at].1), all[at].0.row),
            Err(_) => {
                let mut rest = &self.phrase.bytes[..];
                while let Some((len, names)) = rest.split_first_chunk() {
                    let name;
                    (name, rest) = names.split_at(u32::from_ne_bytes(*len) as usize);
                    namer.item(name)?;
                }
                self.named += self.phrase.names;
                (None, self.named - self.phrase.names)
            }
        };
        let rows = first..first + self.phrase.names;
        match self.excerpts.last_mut() {
            Some(last) if (last.sequence, last.rows.end) == (sequence, first) => {
                last.rows.end = rows.end;
            }
            _ => self.excerpts.push(Excerpt { sequence, rows }),
        }
        self.phrase.clear();
        Ok(())
    }

    /// Tells the namer where the ids of all items will be found, unless it has had them all.
    pub fn finish(mut self, namer: &mut Namer) -> Result<()> {
        self.end_phrase(namer)?;
        if self.excerpts.iter().any(|excerpt| excerpt.sequence.is_some()) {
            namer.done.excerpts = self.excerpts;
        }
        Ok(())
    }
}

/// Appends the ids of some `excerpts` to `out`. `ids_of` gives those of each source.
pub(super) fn splice<'a>(
    excerpts: &[Excerpt],
    ids_of: impl Fn(Option<usize>) -> &'a Spool,
    out: &mut Spool,
) -> Result<()> {
    let mut copy = Vec::new();
    for Excerpt { sequence, rows } in excerpts {
        for first in rows.clone().step_by(COPIED_IDS as usize) {
            let bytes = 4 * first..4 * rows.end.min(first + COPIED_IDS);
            out.append(ids_of(*sequence).get(bytes, &mut copy)?)?;
        }
    }
    out.seal()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pack::plan::Plan;
    use graphq_base::limits::Limits;
    use graphq_base::monitor::Monitor;

    #[test]
    fn a_sequence_that_is_entered_anywhere_is_soon_found_again() {
        let (folder, monitor) = (tempfile::tempdir().unwrap(), Monitor::silent());
        let plan = Plan::new(Limits::default(), 0, folder.path(), &monitor).unwrap();
        let (mut recorder, mut namer) = (Recorder::new(1 << 20), Namer::new(&plan));
        (0..40_000).for_each(|row| recorder.add(format!("doc{row}").as_bytes()));
        let phrases = Phrases::of([(7, &mut recorder)].into_iter());
        let mut matcher = Matcher::new(&phrases);
        (1234..40_000)
            .for_each(|row| matcher.item(format!("doc{row}").as_bytes(), &mut namer).unwrap());
        matcher.finish(&mut namer).unwrap();
        let [before, known, ..] = &namer.done.excerpts[..] else { panic!("no phrase was found") };
        assert_eq!((known.sequence, known.rows.start), (Some(7), 1234 + before.rows.end));
        assert!(known.rows.end - known.rows.start > 35_000);
    }
}
