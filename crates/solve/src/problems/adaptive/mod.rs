//! `mis` and `cluster` in [`Order::Adaptive`]: again and again, keep
//! the free vertex with the best score, then the fewest free neighbours, and drop those neighbours.
//!
//! A vertex's turn depends on choices that may lie anywhere in its component, but on none outside.
//! So a query runs the rule on one component, and a solver gives each to one thread.

pub(super) mod local;
mod queue;
pub(super) mod whole;

use std::ops::Range;

use super::Problem;
use crate::oracle::{Options, Order};
use graphq_base::graph::{Priority, Stop};
use graphq_base::os::cpu::prefetch;
use graphq_store::Info;
use queue::Queue;

/// In place of the degree of a vertex that is no longer free.
const DECIDED: u32 = u32::MAX;

/// What [`eliminate`] allocates: the queue, and the list of those just dropped.
const BYTES_A_VERTEX: u64 = Queue::BYTES_A_VERTEX + 4;

impl Options {
    /// For a summary: where a threshold has left `mis` with degrees that no longer hold, what to do.
    #[doc(hidden)]
    pub fn adaptive_hint(&self, info: &Info, problem: Problem) -> Option<String> {
        let least = self.min_weight?;
        let passes = |weight: f64| info.features().turned(weight) >= least;
        let cuts_nothing = info.weight_range().is_some_and(|range| range.into_iter().all(passes));
        (problem == Problem::Mis && self.order == Order::Degree && !cuts_nothing).then(|| {
            format!(
                "the order degree counts the edges that {} leaves out too; ‹order=adaptive› does \
                 not, and mostly keeps more",
                self.threshold_setting()
            )
        })
    }
}

/// A connected component. Its vertices go by their *places*, from 0, in the order that the rule
/// would follow if all degrees were equal: the fixed ones, then by score, then by hash.
trait Component {
    fn is_fixed(&mut self, place: u32) -> Result<bool, Stop>;

    /// Only whether two are equal matters.
    fn score(&mut self, place: u32) -> Result<Priority, Stop>;

    /// Hands over some at a time. It may leave out those that have been assigned.
    fn neighbors(&mut self, place: u32, take: impl FnMut(&[u32])) -> Result<(), Stop>;

    /// Hears, once for each vertex, which kept one stands for it.
    fn assign(&mut self, place: u32, kept: u32) -> Result<(), Stop>;
}

/// Runs the rule on a component whose vertices have these `degrees`. It reads no list twice.
fn eliminate(component: &mut impl Component, degrees: &mut [u32]) -> Result<(), Stop> {
    let count = degrees.len() as u32;
    let (queue, dropped) = (Queue::new(degrees.len()), Vec::with_capacity(degrees.len()));
    let mut state = Elimination { component, degrees, queue, dropped, tied: 0..0, horizon: 0 };
    let mut fixed = 0;
    // No fixed vertex may drop another, so none is free when the first is kept.
    while fixed < count && state.component.is_fixed(fixed)? {
        state.degrees[fixed as usize] = DECIDED;
        fixed += 1;
    }
    (0..fixed).try_for_each(|place| state.keep(place))?;
    while let Some(tied) = state.next_tied()? {
        state.tied = tied;
        state.decide_tied()?;
    }
    Ok(())
}

struct Elimination<'a, C> {
    component: &'a mut C,
    /// Each free vertex's number of free neighbours.
    degrees: &'a mut [u32],
    /// It has each free vertex among the `tied` whose degree is from 1 to the `horizon`. Most edges
    /// of a graph with hubs then cost a decrement, and no move in the queue. A vertex with no free
    /// neighbour is kept in any case, and can wait until the queue is dry.
    queue: Queue,
    horizon: u32,
    /// Places whose free vertices are those of the best score.
    tied: Range<u32>,
    dropped: Vec<u32>,
}

impl<C: Component> Elimination<'_, C> {
    fn next_tied(&mut self) -> Result<Option<Range<u32>>, Stop> {
        let count = self.degrees.len() as u32;
        let mut free =
            (self.tied.end..count).filter(|&place| self.degrees[place as usize] != DECIDED);
        let Some(first) = free.next() else { return Ok(None) };
        let best = self.component.score(first)?;
        for place in free {
            if self.component.score(place)? != best {
                return Ok(Some(first..place));
            }
        }
        Ok(Some(first..count))
    }

    /// The horizon more than doubles each time that the queue runs dry.
    fn decide_tied(&mut self) -> Result<(), Stop> {
        loop {
            let mut least = DECIDED;
            for place in self.tied.clone() {
                match self.degrees[place as usize] {
                    0 => self.keep(place)?,
                    degree => least = least.min(degree),
                }
            }
            if least == DECIDED {
                return Ok(());
            }
            self.horizon = least.saturating_mul(2) - 1;
            for place in self.tied.clone() {
                if self.degrees[place as usize] <= self.horizon {
                    self.queue.lower(place, self.degrees[place as usize]);
                }
            }
            while let Some(place) = self.queue.pop() {
                if !matches!(self.degrees[place as usize], 0 | DECIDED) {
                    self.keep(place)?;
                }
            }
        }
    }

    fn keep(&mut self, kept: u32) -> Result<(), Stop> {
        let Self { component, degrees, queue, horizon, tied, dropped } = self;
        component.assign(kept, kept)?;
        if std::mem::replace(&mut degrees[kept as usize], DECIDED) == 0 {
            return Ok(());
        }
        component.neighbors(kept, |some| {
            some.iter().for_each(|&place| prefetch(degrees, place as usize));
            for &place in some {
                if std::mem::replace(&mut degrees[place as usize], DECIDED) != DECIDED {
                    dropped.push(place);
                }
            }
        })?;
        for place in dropped.drain(..) {
            component.assign(place, kept)?;
            component.neighbors(place, |some| {
                some.iter().for_each(|&other| prefetch(degrees, other as usize));
                for &other in some {
                    let degree = &mut degrees[other as usize];
                    if *degree != DECIDED {
                        *degree = degree.saturating_sub(1);
                        if (1..=*horizon).contains(degree) && other < tied.end {
                            queue.lower(other, *degree);
                        }
                    }
                }
            })?;
        }
        Ok(())
    }
}
