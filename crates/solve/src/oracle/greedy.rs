//! The localisation of a sequential algorithm (section 4 of the paper): to decide an item, decide
//! its earlier neighbours first. The stack is explicit, as a chain can be as long as the graph.

use std::hash::Hash;

use super::Rule;
use super::scratch::{Memo, Slot, Stack};
use super::search::Search;
use super::trace::{Event, Outcome, Question};
use graphq_base::graph::{Graph, Stop, Vertex};

/// What a rule runs over: items, each of which can list its earlier neighbours.
pub trait Items {
    /// An item as the rule and the memo know it.
    type Item: Copy + Eq + Hash;
    /// An item with its depth, and how far its earlier neighbours have been listed.
    type Visit;

    fn item(visit: &Self::Visit) -> Self::Item;

    /// One of the item's vertices, and the depth of its deepest.
    fn place(visit: &Self::Visit) -> (Vertex, u32);

    /// The next earlier neighbour. Cursors may use the shared queue until the item is decided.
    fn next_earlier<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        visit: &mut Self::Visit,
    ) -> Result<Option<Self::Visit>, Stop>;
}

/// The same vertices, but a fixed one has no earlier neighbour, so that nothing keeps it out.
#[derive(Default)]
pub(crate) struct UnlessFixed<I>(pub I);

impl<I: Items<Item = Vertex>> Items for UnlessFixed<I> {
    type Item = Vertex;
    type Visit = I::Visit;

    #[inline]
    fn item(visit: &I::Visit) -> Vertex {
        I::item(visit)
    }

    #[inline]
    fn place(visit: &I::Visit) -> (Vertex, u32) {
        I::place(visit)
    }

    #[inline]
    fn next_earlier<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        visit: &mut I::Visit,
    ) -> Result<Option<I::Visit>, Stop> {
        if search.is_fixed(I::item(visit))? { Ok(None) } else { self.0.next_earlier(search, visit) }
    }
}

struct Frame<Visit> {
    visit: Visit,
    slot: Slot,
    /// The heights of `known` and of the shared queue when the item was taken up.
    known: u32,
    queue: u32,
}

/// The recursion, with its memo: one query may ask it about many items.
pub(crate) struct Greedy<I: Items, Decision> {
    /// `None` while the item is on the stack.
    decisions: Memo<I::Item, Option<Decision>>,
    frames: Stack<Frame<I::Visit>>,
    /// For each frame, its earlier neighbours that are decided so far.
    known: Stack<(I::Item, Decision)>,
}

impl<I: Items, Decision> Default for Greedy<I, Decision> {
    fn default() -> Self {
        Self { decisions: Memo::default(), frames: Stack::default(), known: Stack::default() }
    }
}

impl<I: Items, Decision: Copy> Greedy<I, Decision> {
    #[inline]
    pub(crate) fn decide<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        items: &mut I,
        rule: &(impl Rule<I::Item, Decision = Decision> + ?Sized),
        root: I::Visit,
        traced_as: impl Fn(Decision) -> Outcome,
    ) -> Result<Decision, Stop> {
        let mut decided = self.take_up(search, root)?;
        loop {
            let Some(frame) = self.frames.last_mut() else {
                return Ok(decided.expect("only a decision empties the stack").1);
            };
            let item = I::item(&frame.visit);
            let mut decision = None;
            if let Some(earlier) = decided {
                self.known.push(&mut search.meter, earlier)?;
                decision = rule.decide_early(item, &self.known[frame.known as usize..]);
            }
            let decision = match decision {
                Some(decision) => decision,
                None => match items.next_earlier(search, &mut frame.visit)? {
                    Some(earlier) => {
                        decided = self.take_up(search, earlier)?;
                        continue;
                    }
                    None => rule.decide(item, &self.known[frame.known as usize..]),
                },
            };
            self.decisions[frame.slot] = Some(decision);
            self.known.truncate(frame.known);
            search.shared.queue.truncate(frame.queue);
            self.frames.pop();
            search.note(|| Event::End(traced_as(decision)));
            decided = Some((item, decision));
        }
    }

    /// Recalls the item's decision, or else puts it on the stack.
    #[inline]
    fn take_up<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        visit: I::Visit,
    ) -> Result<Option<(I::Item, Decision)>, Stop> {
        let (item, (vertex, depth)) = (I::item(&visit), I::place(&visit));
        let (slot, is_new) = self.decisions.enter(&mut search.meter, item, None)?;
        if !is_new {
            // In a true order, no item comes before itself.
            let decision = self.decisions[slot].ok_or_else(|| Stop::inconsistent(vertex))?;
            search.note(|| Event::Recall(vertex, Question::Greedy));
            return Ok(Some((item, decision)));
        }
        search.meter.reach(depth);
        search.note(|| Event::Begin(vertex, Question::Greedy));
        let (known, queue) = (self.known.height(), search.shared.queue.height());
        self.frames.push(&mut search.meter, Frame { visit, slot, known, queue })?;
        Ok(None)
    }

    /// Ends a query.
    #[inline]
    pub(crate) fn reset(&mut self) {
        self.decisions.reset();
        self.frames.reset();
        self.known.reset();
    }
}
