//! Asks the old store many questions, on all threads.

use graphq_base::graph::Stop;
use graphq_base::monitor::Monitor;
use graphq_base::{Result, parallel};
use graphq_store::{Reader, Store};

/// The questions that a thread takes at once. Neighbours among them mostly need the same values.
const TASK: usize = 128;

/// The old store, and the threads that may read it.
#[derive(Clone, Copy)]
pub(super) struct LookUp<'a> {
    pub store: &'a Store,
    pub threads: usize,
    pub monitor: &'a Monitor,
}

impl LookUp<'_> {
    /// The answers to the `questions`, in their order. Each counts as progress.
    pub fn all<Q: Send, A: Send>(
        self,
        mut questions: impl Iterator<Item = Q> + Send,
        answer: impl Fn(&mut Reader, Q) -> Result<A, Stop> + Sync,
    ) -> Result<Vec<A>> {
        let mut all = Vec::with_capacity(questions.size_hint().0);
        let most_tasks = questions.size_hint().1.map_or(usize::MAX, |most| most.div_ceil(TASK));
        let mut readers: Vec<_> = (0..self.threads.min(most_tasks)).map(|_| None).collect();
        parallel::in_order(
            &mut readers,
            || {
                Ok(Some(Vec::from_iter(questions.by_ref().take(TASK)))
                    .filter(|task| !task.is_empty()))
            },
            |reader, task| {
                let reader = reader.get_or_insert_with(|| self.store.reader());
                let answers = task.into_iter().map(|question| answer(reader, question));
                answers.collect::<Result<Vec<_>, _>>().map_err(|stop| reader.failure(stop))
            },
            |mut answers| {
                self.monitor.advance(answers.len() as u64)?;
                all.append(&mut answers);
                Ok(())
            },
        )?;
        Ok(all)
    }
}
