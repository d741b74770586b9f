//! What was found in the inputs, for the closing summary.

use std::fmt;

use graphq_base::Setting;

use super::decision::{Decisions, Doubt, DoubtKind, Rival};

/// Something that a line made us do, and that the user should hear of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Remark {
    Skipped,
    Legacy,
    TextAmongNumbers,
    LooksMissing,
    MarkedRow,
    EdgeLikeComment,
    Comment,
    OddRow,
    RepeatedHeader,
    Excluded,
    Untyped,
    ColonInType,
}

impl Remark {
    pub const ALL: [Self; 12] = [
        Self::Skipped,
        Self::Legacy,
        Self::TextAmongNumbers,
        Self::LooksMissing,
        Self::MarkedRow,
        Self::EdgeLikeComment,
        Self::Comment,
        Self::OddRow,
        Self::RepeatedHeader,
        Self::Excluded,
        Self::Untyped,
        Self::ColonInType,
    ];

    fn heading(self) -> &'static str {
        match self {
            Self::Skipped => "bad lines skipped",
            Self::Legacy => "names read as Windows-1252 (see ‹encoding›)",
            Self::TextAmongNumbers => "edges with a text name, where most names are integers",
            Self::LooksMissing => {
                "edges with a name such as NA or None, read as a name (see ‹missing›)"
            }
            Self::MarkedRow => "lines that start with # or %, read as rows (see ‹comments›)",
            Self::EdgeLikeComment => "comments that look like edges (see ‹comments›)",
            Self::Comment => "comments among the rows (see ‹comments›)",
            Self::OddRow => "rows with more or fewer cells than the rest, read as one edge each",
            Self::RepeatedHeader => "repeats of the header skipped",
            Self::Excluded => "rows that gave no edge under ‹where›",
            Self::Untyped => "names in ‹vertices› that are not TYPE:id",
            Self::ColonInType => "types that hold a `:`, at which link ends a name's source",
        }
    }
}

/// What the inputs were taken for, and what was passed over.
#[derive(Clone, Debug, Default)]
pub struct InputReport {
    /// Each way that files were read, and how many were.
    kinds: Vec<(String, u64)>,
    /// Further lines of the summary.
    told: Vec<String>,
    /// For each remark, its count and its first place.
    remarks: [(u64, String); Remark::ALL.len()],
    notes: Vec<String>,
    unshown_notes: u64,
    /// Where the inputs allow another graph.
    pub doubts: Vec<Doubt>,
    /// The guesses that all files so far share.
    guesses: Option<Vec<Setting>>,
    /// The first name that looks like a missing one.
    pub(super) placeholder: Option<String>,
}

/// A folder of a million odd files must not make a summary of a million lines.
const MOST_SHOWN: usize = 8;

impl InputReport {
    pub(super) fn file(&mut self, mut kind: String) {
        if self.kinds.len() >= MOST_SHOWN && self.kinds.iter().all(|known| known.0 != kind) {
            kind = "other layouts".to_owned();
        }
        match self.kinds.iter_mut().find(|known| known.0 == kind) {
            Some(known) => known.1 += 1,
            None => self.kinds.push((kind, 1)),
        }
    }

    pub(super) fn tell(&mut self, line: String) {
        if self.told.len() < MOST_SHOWN && !self.told.contains(&line) {
            self.told.push(line);
        }
    }

    pub(super) fn remark(&mut self, remark: Remark, count: u64, place: impl FnOnce() -> String) {
        let (total, first) = &mut self.remarks[remark as usize];
        if *total == 0 {
            *first = place();
        }
        *total += count;
    }

    /// A doubt that many files raise is told for the first.
    pub fn warn(&mut self, doubt: Doubt) {
        if self.doubts.iter().filter(|known| known.kind == doubt.kind).count() < MOST_SHOWN
            && self.doubts.iter().all(|known| known.rival != doubt.rival)
        {
            self.doubts.push(doubt);
        }
    }

    pub(super) fn warn_of(&mut self, file: &str, decisions: &Decisions) {
        decisions.doubts().into_iter().for_each(|doubt| self.warn(doubt.in_file(file)));
    }

    /// Raises the doubts that the counts of all rows show.
    pub(super) fn warn_of_remarks(&mut self) {
        let [skipped, missing] =
            [Remark::Skipped, Remark::LooksMissing].map(|remark| self.remarks[remark as usize].0);
        if skipped > 0 {
            self.warn(skipped_rows(skipped));
        }
        if self.remarks[Remark::Untyped as usize].0 > 0 {
            let taken = "names in ‹vertices› with no type were taken as further vertices";
            let advice = "name both columns, as in ‹column=TYPE+ID›";
            let rival = Rival::new(taken, "they are the records of the pairs", advice);
            self.warn(Doubt::new(DoubtKind::IdSpaces, "", rival));
        }
        // One such name joins nothing that is apart.
        if let Some(name) = self.placeholder.clone().filter(|_| missing > 1) {
            let taken =
                format!("names such as {name:?} were taken as vertices, in {missing} edges");
            let setting = Setting::to("missing", name);
            let advice = format!("pass {setting} and, unless they are in lists, ‹skip_bad_lines›");
            let rival = Rival::new(taken, "they stand for none", advice);
            self.warn(Doubt::new(DoubtKind::Missing, "‹missing=none›", rival));
        }
    }

    /// Takes the guesses about one more file. An option holds for all files, so only those stay
    /// that they share. Of two for one option, the first counts.
    pub(super) fn guess(&mut self, settings: impl IntoIterator<Item = Setting>) {
        let mut own = Vec::<Setting>::new();
        for setting in settings {
            if own.iter().all(|known| known.name != setting.name) {
                own.push(setting);
            }
        }
        self.guesses.get_or_insert_with(|| own.clone()).retain(|known| own.contains(known));
    }

    /// The settings that make the guesses given.
    pub fn guesses(&self) -> &[Setting] {
        self.guesses.as_deref().unwrap_or_default()
    }

    pub fn without_guesses(self) -> Self {
        Self { guesses: None, ..self }
    }

    /// The doubts that its guesses end, once they are given.
    pub fn settled(&self) -> impl Iterator<Item = &Doubt> {
        let is_settled = |doubt: &Doubt| {
            let settings = Setting::all_in(&doubt.settings);
            !settings.is_empty() && settings.iter().all(|setting| self.guesses().contains(setting))
        };
        self.doubts.iter().filter(move |doubt| is_settled(doubt))
    }

    pub(super) fn note(&mut self, note: String) {
        match self.notes.contains(&note) {
            true => {}
            false if self.notes.len() < MOST_SHOWN => self.notes.push(note),
            false => self.unshown_notes += 1,
        }
    }
}

pub(super) fn skipped_rows(count: u64) -> Doubt {
    let taken = format!("‹skip_bad_lines› left out {count} of the rows");
    Doubt::new(DoubtKind::Skipped, "", Rival::new(taken, "they belong to the graph", "mend them"))
}

impl fmt::Display for InputReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kinds = self.kinds.iter().map(|(kind, files)| match files {
            1 => format!("read: {kind}"),
            _ => format!("read {files} files: {kind}"),
        });
        let remarks = Remark::ALL.iter().zip(&self.remarks).filter(|(_, (count, _))| *count > 0);
        let remarks = remarks.map(|(remark, (count, first))| {
            format!("{}: {count}, the first in {first}", remark.heading())
        });
        let notes = self.notes.iter().map(|note| format!("note: {note}"));
        let more = Some(self.unshown_notes).filter(|count| *count > 0);
        let notes = notes.chain(more.map(|count| format!("further notes: {count}")));
        f.write_str(
            &kinds
                .chain(self.told.iter().cloned())
                .chain(remarks)
                .chain(notes)
                .chain(self.doubts.iter().map(Doubt::to_string))
                .collect::<Vec<_>>()
                .join("\n"),
        )
    }
}
