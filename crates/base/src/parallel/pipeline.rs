//! Tasks from one source, done on all threads, and their results in order.
//!
//! The thread that reads a task also reads one for each thread that waits. To pass the source from
//! one to the next would leave it idle while each wakes up.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Condvar, Mutex, PoisonError};

use super::{each, lock};
use crate::Result;

/// Hands the tasks of `next` to the workers, and their results to `deliver` in the tasks' order.
///
/// `next` and `deliver` run on whichever thread is free, one call at a time. At most two results
/// for each worker exist at once. The error returned is that of the earliest task that failed, and
/// all results before it have been delivered.
pub fn in_order<W: Send, T: Send, R: Send>(
    workers: &mut [W],
    next: impl FnMut() -> Result<Option<T>> + Send,
    work: impl Fn(&mut W, T) -> Result<R> + Sync,
    deliver: impl FnMut(R) -> Result<()> + Send,
) -> Result<()> {
    in_order_within(2, workers, next, work, deliver)
}

/// As [`in_order`], with so many `results` for each worker. Where those are small, many let the
/// others go on while one worker is held up.
pub fn in_order_within<W: Send, T: Send, R: Send>(
    results: u64,
    workers: &mut [W],
    next: impl FnMut() -> Result<Option<T>> + Send,
    work: impl Fn(&mut W, T) -> Result<R> + Sync,
    deliver: impl FnMut(R) -> Result<()> + Send,
) -> Result<()> {
    let (next, deliver) = (Mutex::new(next), Mutex::new(deliver));
    let pipeline = Pipeline::new(results * workers.len() as u64);
    each(workers, |worker| {
        let _release_others = CloseOnPanic(&pipeline);
        while let Some((number, task)) = pipeline.take(|| lock(&next)()) {
            let result = task.and_then(|task| work(worker, task));
            pipeline.hand_in(number, result, |result| lock(&deliver)(result))?;
        }
        Ok(())
    })
    .map(drop)
}

struct Pipeline<T, R> {
    /// The most tasks that are read and not delivered.
    window: u64,
    state: Mutex<State<T, R>>,
    changed: Condvar,
}

/// Tasks and results go by their numbers.
struct State<T, R> {
    source: Source,
    read: u64,
    /// Each has a thread that is about to take it.
    ready: VecDeque<(u64, Result<T>)>,
    waiting_threads: usize,
    finished: BTreeMap<u64, Result<R>>,
    delivered: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Idle,
    InUse,
    Ended,
}

impl<T, R> Pipeline<T, R> {
    fn new(window: u64) -> Self {
        let (read, ready, waiting_threads, finished, delivered) = Default::default();
        let state =
            State { source: Source::Idle, read, ready, waiting_threads, finished, delivered };
        Self { window, state: Mutex::new(state), changed: Condvar::new() }
    }

    /// Waits for a task, or reads some. `None` if no more will come.
    fn take(&self, next: impl Fn() -> Result<Option<T>>) -> Option<(u64, Result<T>)> {
        let (mut state, mut has_read) = (lock(&self.state), false);
        loop {
            let for_others = if has_read { state.waiting_threads } else { 0 };
            if state.ready.len() <= for_others
                && state.source == Source::Idle
                && state.read < state.delivered + self.window
            {
                state.source = Source::InUse;
                drop(state);
                let task = next().transpose();
                (state, has_read) = (lock(&self.state), true);
                self.admit(&mut state, task);
            } else if !state.ready.is_empty() || state.source == Source::Ended {
                return state.ready.pop_front();
            } else {
                state.waiting_threads += 1;
                state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
                (state.waiting_threads, has_read) = (state.waiting_threads - 1, false);
            }
        }
    }

    /// Takes what the source has given, unless the pipeline was closed meanwhile.
    fn admit(&self, state: &mut State<T, R>, task: Option<Result<T>>) {
        if state.source == Source::Ended {
            return;
        }
        state.source = if matches!(task, Some(Ok(_))) { Source::Idle } else { Source::Ended };
        state.ready.extend(task.map(|task| (state.read, task)));
        state.read += 1;
        if state.source == Source::Ended {
            self.changed.notify_all();
        } else if state.waiting_threads > 0 {
            self.changed.notify_one();
        }
    }

    /// Whoever removes the next result delivers it; `delivered` stands still meanwhile, so nobody
    /// else finds one to remove.
    fn hand_in(
        &self,
        number: u64,
        result: Result<R>,
        deliver: impl Fn(R) -> Result<()>,
    ) -> Result<()> {
        let mut state = lock(&self.state);
        state.finished.insert(number, result);
        loop {
            let due = state.delivered;
            let Some(result) = state.finished.remove(&due) else { return Ok(()) };
            drop(state);
            result.and_then(&deliver).inspect_err(|_| self.close())?;
            state = lock(&self.state);
            state.delivered += 1;
            if state.source == Source::Idle && state.waiting_threads > 0 {
                self.changed.notify_one();
            }
        }
    }

    /// The tasks that are ready go too, since one under way may wait for the memory that they hold.
    fn close(&self) {
        let mut state = lock(&self.state);
        state.source = Source::Ended;
        state.ready.clear();
        self.changed.notify_all();
    }
}

struct CloseOnPanic<'a, T, R>(&'a Pipeline<T, R>);

impl<T, R> Drop for CloseOnPanic<'_, T, R> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.close();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn delivers_in_order_up_to_the_earliest_failure() {
        let (mut tasks, mut seen) = (0..1000, Vec::new());
        let outcome = in_order(
            &mut [(); 5],
            || Ok(tasks.next()),
            |(), task| if task >= 700 { Err(Error::Usage(task.to_string())) } else { Ok(task) },
            |task| {
                seen.push(task);
                Ok(())
            },
        );
        assert_eq!(outcome.unwrap_err().to_string(), "700");
        assert_eq!(seen, (0..700).collect::<Vec<_>>());
    }

    /// As a program at the other end of a pipe does, it sends a task once it has the last result.
    #[test]
    fn a_source_may_wait_for_the_result_of_its_last_task() {
        for threads in [1, 2, 8] {
            let (answer, answers) = std::sync::mpsc::channel();
            answer.send(0).unwrap();
            let mut last = 0;
            in_order(
                &mut vec![(); threads],
                move || Ok(answers.recv().ok().filter(|&task| task < 300)),
                |(), task| Ok(task + 1),
                |result| {
                    last = result;
                    answer.send(result).unwrap();
                    Ok(())
                },
            )
            .unwrap();
            assert_eq!(last, 300);
        }
    }

    #[test]
    fn no_more_tasks_exist_than_the_window_has_room_for() {
        use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
        let (mut tasks, delivered) = (0..5000, AtomicU32::new(0));
        in_order_within(
            1,
            &mut [(); 8],
            || Ok(tasks.next().inspect(|task| assert!(*task < delivered.load(Relaxed) + 8))),
            |(), task| Ok(task),
            |task| {
                assert_eq!(delivered.fetch_add(1, Relaxed), task);
                Ok(())
            },
        )
        .unwrap();
        assert_eq!(delivered.into_inner(), 5000);
    }
}
