//! Work that the one writer of an output leaves to the threads that feed it.
//!
//! The writer cuts what it is given into blocks, at places that depend on the content alone. To
//! encode a block is a *task*. Threads take tasks between their own, and the writer appends the
//! results in order. If nobody helps, the writer does the tasks itself, so it never waits for one
//! that has not begun.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use crate::Result;
use crate::parallel::{self, lock};

/// The tasks that nobody has begun. Its clones share them. The default has room for none.
#[derive(Clone, Default)]
pub struct Backlog(Arc<Shared>);

#[derive(Default)]
struct Shared {
    waiting: Mutex<VecDeque<Box<dyn FnOnce() + Send>>>,
    /// The threads that may help, the writer's included.
    threads: usize,
    memory: u64,
    held: AtomicU64,
}

impl Backlog {
    /// For so many `threads`. Its tasks and their results hold at most `memory`, beside the last.
    pub fn new(threads: usize, memory: u64) -> Self {
        Self(Arc::new(Shared { threads, memory, ..Shared::default() }))
    }

    /// Takes `bytes` of its memory for something else.
    pub fn reserve(&self, bytes: u64) {
        self.0.held.fetch_add(bytes, Relaxed);
    }

    /// Does tasks until none waits.
    pub fn help(&self) {
        while self.do_one() {}
    }

    fn do_one(&self) -> bool {
        let task = lock(&self.0.waiting).pop_front();
        task.map(|task| task()).is_some()
    }
}

/// One writer's tasks, whose results it takes in their order.
pub struct Tasks<R> {
    backlog: Backlog,
    /// The mutex only lets an output be shared between threads. Nobody else locks it.
    results: VecDeque<Mutex<std::sync::mpsc::Receiver<R>>>,
    bytes_a_task: u64,
}

impl<R: Send + 'static> Tasks<R> {
    /// For tasks that hold at most `bytes_a_task` each, until their result is taken.
    pub fn new(backlog: &Backlog, bytes_a_task: u64) -> Self {
        Self { backlog: backlog.clone(), results: VecDeque::new(), bytes_a_task }
    }

    /// Adds a task, and hands `take` the results that are ready, and any more that must make room.
    pub fn push(
        &mut self,
        task: impl FnOnce() -> R + Send + 'static,
        mut take: impl FnMut(R) -> Result<()>,
    ) -> Result<()> {
        let (sender, receiver) = std::sync::mpsc::sync_channel(1);
        self.results.push_back(receiver.into());
        self.backlog.reserve(self.bytes_a_task);
        // A writer that has failed wants no result.
        lock(&self.backlog.0.waiting).push_back(Box::new(move || drop(sender.send(task()))));
        while let Some(result) = self.pop(self.is_full()) {
            take(result)?;
        }
        Ok(())
    }

    /// Does the remaining tasks on all threads, and hands `take` their results.
    pub fn finish(&mut self, mut take: impl FnMut(R) -> Result<()>) -> Result<()> {
        let (backlog, waiting) = (&self.backlog, lock(&self.backlog.0.waiting).len());
        parallel::each(0..waiting.min(backlog.0.threads), |_| {
            backlog.help();
            Ok(())
        })?;
        while let Some(result) = self.pop(true) {
            take(result)?;
        }
        Ok(())
    }

    fn is_full(&self) -> bool {
        let Shared { threads, memory, held, .. } = &*self.backlog.0;
        self.results.len() > 8 * threads.saturating_sub(1) || held.load(Relaxed) > *memory
    }

    /// The earliest result, if it is ready or `is_needed`.
    fn pop(&mut self, is_needed: bool) -> Option<R> {
        let earliest = self.results.front_mut()?.get_mut().expect("it is never locked");
        let result = loop {
            match earliest.try_recv() {
                Ok(result) => break result,
                Err(_) if !is_needed => return None,
                Err(_) if self.backlog.do_one() => {}
                Err(_) => break earliest.recv().expect("the thread that had this task panicked"),
            }
        };
        self.results.pop_front();
        self.backlog.0.held.fetch_sub(self.bytes_a_task, Relaxed);
        Some(result)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_and_within_the_memory() {
        for (threads, memory) in [(1, 100), (3, 0), (3, 100), (8, 5)] {
            let backlog = Backlog::new(threads, memory);
            let (mut tasks, mut numbers, mut seen) = (Tasks::new(&backlog, 1), 0..500, Vec::new());
            let mut take = |number| {
                seen.push(number);
                Ok(())
            };
            let help = |(): &mut (), number: u32| {
                if number.is_multiple_of(7) {
                    backlog.help();
                }
                Ok(number)
            };
            parallel::in_order(
                &mut vec![(); threads],
                || Ok(numbers.next()),
                help,
                |number| {
                    tasks.push(move || number, &mut take)?;
                    assert!(tasks.results.len() as u64 <= memory);
                    Ok(())
                },
            )
            .unwrap();
            tasks.finish(take).unwrap();
            assert_eq!(seen, Vec::from_iter(0..500));
        }
    }
}
