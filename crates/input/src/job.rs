//! What the readers of one import share.

use std::path::{Path, PathBuf};

use encoding_rs::Encoding;

use super::clashes::{Clashes, Finding};
use super::decision::{Doubt, DoubtKind, Rival, judge};
use super::outlet::{Outlet, Tally};
use super::reading::spaces::{IdRule, IdSpaces};
use super::reading::{Reading, parts};
use super::report::{InputReport, Remark};
use super::sink::EdgeSink;
use super::task::Waiting;
use graphq_base::Result;
use graphq_base::monitor::Monitor;
use graphq_base::name::MAX_VERTICES;
use graphq_base::wording::verbatim;
use graphq_tables::budget::ReadMemory;
use graphq_tables::bytes::text::Text;
use graphq_tables::fault::{FETCH_AGAIN, Fault, Parsed};
use graphq_tables::files::lake::Partition;
use graphq_tables::{InputOptions, Resources};

pub(super) struct Job<'a> {
    pub options: &'a InputOptions,
    pub encoding: Option<&'static Encoding>,
    pub tmp: &'a Path,
    pub monitor: &'a Monitor,
    pub budget: ReadMemory,
    /// One for each thread. A format that has to be read in order uses the first.
    pub outlets: Vec<Outlet<'a>>,
    pub report: InputReport,
    /// The rows that are yet to be parsed.
    pub backlog: Vec<Waiting>,
    /// How many threads each file should feed, and the partitions of the one being read.
    pub threads_of_a_file: usize,
    pub partitions: Vec<Partition>,
    /// All inputs of an import that this job reads only some of.
    pub named: &'a [PathBuf],
    /// What the present file is read as, for a reading that stops within it.
    pub current: String,
    /// The last table that had a header, whose later parts may have none.
    pub headed: Option<Reading>,
    /// The last table with rows, which its later parts follow.
    pub earlier: Option<Reading>,
    /// The first file in which no id may stand for two things, and the fault if one does.
    watched: Option<(String, Fault)>,
    /// The id spaces of the files so far, and the first such file.
    spaces: Option<(Option<String>, String)>,
}

impl<'a> Job<'a> {
    pub fn new(
        options: &'a InputOptions,
        resources: &Resources<'a>,
        sinks: &'a mut [&mut dyn EdgeSink],
    ) -> Result<Self> {
        let room = (resources.memory.bytes() / (4 * sinks.len() as u64)).min(1 << 30) as usize;
        Ok(Self {
            encoding: options.named_encoding()?,
            options,
            tmp: resources.tmp,
            monitor: resources.monitor,
            budget: ReadMemory::new(resources.memory).with_loan(resources.ahead, sinks.len()),
            backlog: Vec::new(),
            threads_of_a_file: sinks.len(),
            partitions: Vec::new(),
            named: &[],
            outlets: sinks.iter_mut().map(|sink| Outlet::new(&mut **sink, options, room)).collect(),
            report: InputReport::default(),
            current: String::new(),
            headed: None,
            earlier: None,
            watched: None,
            spaces: None,
        })
    }

    pub fn out(&mut self) -> &mut Outlet<'a> {
        &mut self.outlets[0]
    }

    /// Says whether a file's columns number two things, and which. All files must agree, or the
    /// same name would mean different vertices.
    pub fn set_spaces(&mut self, file: &str, two: Option<String>) -> Result<()> {
        let two = if self.options.bipartite { Some(String::new()) } else { two };
        let two = two.filter(|_| !self.options.unipartite);
        self.outlets
            .iter_mut()
            .for_each(|out| (out.bipartite, out.watches_sides) = (two.is_some(), false));
        let (known, first) = self.spaces.get_or_insert_with(|| (two.clone(), file.to_owned()));
        if *known == two {
            return Ok(());
        }
        let problem = format!("its columns number other things than those of {first}");
        let advice = "import them apart, or pass ‹bipartite› if all have the same two id spaces";
        Err(Fault::new(problem, advice).at(file, None))
    }

    /// Prepares for the rows of a table.
    pub fn follow(&mut self, file: &str, reading: &mut Reading) -> Result<()> {
        if reading.weight.is_some() {
            self.out().expect_weights();
        }
        reading
            .notes
            .iter()
            .for_each(|note| self.report.note(format!("{}: {note}", verbatim(file))));
        let (has_rows, IdSpaces { two, types, rule }) =
            (reading.sampled.has_rows, &reading.id_spaces);
        if has_rows || two.is_some() {
            self.set_spaces(file, two.clone())?;
            if let IdRule::Watched(problem, advice) = rule {
                self.watched
                    .get_or_insert_with(|| (file.to_owned(), Fault::new(problem, advice.clone())));
                self.outlets.iter_mut().for_each(|out| out.watches_sides = types.is_none());
            }
        } else if !reading.lists_vertices {
            // With no row, every reading gives the same graph.
            return Ok(());
        }
        if has_rows && self.earlier.is_none() {
            let rival = parts::folder_rival(reading, &self.partitions);
            reading.decisions.contest(DoubtKind::Columns, rival);
        }
        self.report.warn_of(file, &reading.decisions);
        if has_rows {
            self.report.guess(reading.guesses(self.options));
            self.earlier = Some(reading.clone());
        }
        // A doubt that the first rows raise should not wait for the last.
        if self.options.strict {
            judge(&self.report.to_string(), self.options)?;
        }
        Ok(())
    }

    /// Checks what only all the files together show.
    pub fn finish(mut self) -> Result<InputReport> {
        self.report.warn_of_remarks();
        let Some((file, Fault { problem, advice })) = self.watched else { return Ok(self.report) };
        match Clashes::finding(self.outlets.into_iter().map(|out| out.clashes)) {
            Finding::Apart => {}
            Finding::Unsure => {
                let taken =
                    format!("equal ids were taken as one vertex, though it may be that {problem}");
                let rival = Rival::new(taken, "that is so", advice);
                self.report.warn(Doubt::new(DoubtKind::IdSpaces, "", rival).in_file(&file));
            }
            Finding::Clash(id) => {
                return Err(Fault::new(format!("{problem}, such as {id}"), advice).at(&file, None));
            }
        }
        Ok(self.report)
    }

    /// Gives up the present file, of which the sinks have seen enough.
    pub fn abandon_file(&mut self, file: &str) {
        for out in &mut self.outlets {
            report_remarks(&mut self.report, &std::mem::take(&mut out.tally), file, "row", 1);
            out.edges.clear();
            out.weights.clear();
        }
        if !self.current.is_empty() {
            self.report.file(std::mem::take(&mut self.current));
        }
    }

    /// For the summary: `which`, if the file has weights and they are read.
    pub fn describe_weights(&self, has_weights: bool, which: &str) -> String {
        if has_weights && !self.options.unweighted { which } else { "no weights" }.to_owned()
    }

    /// Checks a header's count of vertices, before any is read.
    pub fn expect_vertices(&mut self, count: u64, file: &str, line: u64) -> Result<u32> {
        if count >= MAX_VERTICES {
            let limit = MAX_VERTICES - 1;
            let problem = format!("the header's {count} vertices pass the limit of {limit}");
            return Err(Fault::new(problem, "check the header").at(file, Some(line)));
        }
        self.out().expect_vertices(count)?;
        Ok(count as u32)
    }

    /// Declares the vertices that a header counts, in column 0 or 1.
    pub fn declare(&mut self, column: usize, first: u32, count: u32) -> Result<()> {
        for offset in 0..count {
            if offset.is_multiple_of(1 << 20) {
                self.monitor.advance(0)?;
            }
            self.out().numbered_vertex(column, first + offset)?;
        }
        Ok(())
    }

    /// Reads something on `line` through the first outlet, and passes over it if it is bad and
    /// the user asked for that.
    #[inline]
    pub fn on_line(
        &mut self,
        file: &str,
        line: u64,
        read: impl FnOnce(&mut Outlet<'a>) -> Parsed,
    ) -> Result<()> {
        let out = self.out();
        out.tally.lines = line - 1;
        let outcome = read(out);
        out.tolerate(outcome, 1).map_err(|failure| failure.at(file, Some(line)))
    }

    /// Hands over what the first outlet still holds of a file.
    pub fn finish_file(&mut self, file: &str) -> Result<()> {
        let tally = std::mem::take(&mut self.out().tally);
        report_remarks(&mut self.report, &tally, file, "line", 1);
        self.out().flush()
    }
}

/// Adds the remarks of the lines, or whatever `unit` the file has, from `line` on.
pub(super) fn report_remarks(
    report: &mut InputReport,
    tally: &Tally,
    file: &str,
    unit: &str,
    line: u64,
) {
    if report.placeholder.is_none() {
        report.placeholder.clone_from(&tally.placeholder);
    }
    for (remark, (count, offset)) in Remark::ALL.into_iter().zip(tally.remarks) {
        if count > 0 {
            let place = || format!("{}, {unit} {}", verbatim(file), line + offset);
            report.remark(remark, count, || match (remark, &tally.first_skipped) {
                (Remark::Skipped, Some(why)) => format!("{} ({why})", place()),
                _ => place(),
            });
        }
    }
}

/// Holds the body of a file, now read, against its header's count.
pub(super) fn check_count(text: &Text<'_>, what: &str, promised: u64, found: u64) -> Result<()> {
    if found == promised {
        return Ok(());
    }
    let advice = if found < promised { FETCH_AGAIN } else { "mend the header" };
    let problem = format!("the header promises {promised} {what}, and the file has {found}");
    Err(Fault::new(problem, advice).at(&text.file, Some((text.line - 1).max(1))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use graphq_base::wording::{as_flag, reword};
    use graphq_tables::shown;

    #[test]
    fn a_skipped_line_is_told_with_its_text_and_its_settings() {
        let (mut report, mut tally) = (InputReport::default(), Tally::default());
        tally.skip(Fault::new(format!("{} is in no ‹encoding›", shown("‹a›".as_bytes())), ""), 1);
        report_remarks(&mut report, &tally, "‹b›.csv", "line", 7);
        assert_eq!(
            reword(report, as_flag),
            "bad lines skipped: 1, the first in ‹b›.csv, line 7 (\"‹a›\" is in no --encoding)"
        );
    }
}
