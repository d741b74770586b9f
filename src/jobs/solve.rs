//! A solution as text: a row for each vertex, by rising id.

use crate::Result;
use crate::base::monitor::{Monitor, Unit};
use crate::base::output::Output;
use crate::base::parallel;
use crate::base::quote;
use crate::engine::Job;
use crate::graph::{Stop, Vertex};
use crate::oracle::Answer;
use crate::store::Reader;
use crate::whole::{Format, Solution};

/// The ids of one task.
const SPAN: usize = 4096;

/// A task hands in its text at this size, however long the names are.
const TASK_BYTES: usize = 256 << 10;

/// What a thread's two tasks hold, with a row of the longest names each.
const THREAD_BYTES: u64 = 2 << 20;

impl Solution {
    /// Writes a row for each vertex, under the names that the job's store gives them.
    pub fn write(
        &self,
        job: &Job,
        format: Format,
        output: &mut Output,
        monitor: &Monitor,
    ) -> Result<()> {
        let store = &job.store;
        store.check_unchanged()?;
        if format == Format::Tsv {
            output.write(b"vertex\tanswer\n")?;
        }
        let ids = store.info().id_limit();
        monitor.begin("writing", Some(ids), Unit::Items("ids"));
        let spare = job.memory.saturating_sub(Self::memory(self.problem.definition().shape, ids));
        let threads = job.threads.min((spare / THREAD_BYTES) as usize).max(1);
        let printer = || Printer { reader: job.reader(), format, name: Vec::new() };
        let (mut printers, mut finisher): (Vec<_>, _) =
            ((0..threads).map(|_| printer()).collect(), printer());
        let mut starts = (0..ids as usize).step_by(SPAN);
        parallel::in_order(
            &mut printers,
            || Ok(starts.next().map(|start| self.vertices.within(start..start + SPAN))),
            |printer, mut ids| Ok((printer.print(self, &mut ids)?, ids)),
            |(mut text, mut rest)| {
                while !text.is_empty() {
                    store.check_unchanged()?;
                    output.write(&text)?;
                    text = finisher.print(self, &mut rest)?;
                }
                monitor.advance(SPAN as u64)
            },
        )
    }
}

struct Printer {
    reader: Reader,
    format: Format,
    name: Vec<u8>,
}

impl Printer {
    /// The rows of `ids`, or of as many as fill a task.
    fn print(
        &mut self,
        solution: &Solution,
        ids: &mut impl Iterator<Item = u32>,
    ) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        while text.len() < TASK_BYTES
            && let Some(id) = ids.next()
        {
            let printed = self.row(Vertex(id.into()), solution.answers.get(id), &mut text);
            printed.map_err(|stop| self.reader.failure(stop))?;
        }
        Ok(text)
    }

    #[inline]
    fn row(&mut self, vertex: Vertex, answer: Answer, text: &mut Vec<u8>) -> Result<(), Stop> {
        let [start, between, nothing, end] = match self.format {
            Format::Tsv => ["", "\t", "", "\n"],
            Format::Jsonl => ["{\"vertex\":", ",\"answer\":", "null", "}\n"],
        };
        text.extend(start.as_bytes());
        self.name(vertex, text)?;
        text.extend(between.as_bytes());
        match answer {
            Answer::Member(true) => text.extend(b"true"),
            Answer::Member(false) => text.extend(b"false"),
            Answer::Partner(Some(partner)) => self.name(partner, text)?,
            Answer::Partner(None) => text.extend(nothing.as_bytes()),
            Answer::Color(color) => text.extend(itoa::Buffer::new().format(color).as_bytes()),
        }
        text.extend(end.as_bytes());
        Ok(())
    }

    #[inline]
    fn name(&mut self, vertex: Vertex, text: &mut Vec<u8>) -> Result<(), Stop> {
        self.name.clear();
        self.reader.write_name(vertex, &mut self.name)?;
        match self.format {
            Format::Tsv => quote::tsv_cell(text, &self.name),
            Format::Jsonl => quote::json_string(text, &self.name),
        }
        Ok(())
    }
}
