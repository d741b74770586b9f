//! A binary heap of places by their degrees, which may fall. Ties go to the lesser place.

const ABSENT: u32 = u32::MAX;

pub(super) struct Queue {
    /// Each has the degree above the place.
    heap: Vec<u64>,
    /// Where each place is in the heap.
    positions: Vec<u32>,
}

impl Queue {
    pub const BYTES_A_VERTEX: u64 = 12;

    pub fn new(places: usize) -> Self {
        Self { heap: Vec::with_capacity(places), positions: vec![ABSENT; places] }
    }

    /// Adds `place`, or gives it a degree that is no greater than it had.
    #[inline]
    pub fn lower(&mut self, place: u32, degree: u32) {
        let entry = u64::from(degree) << 32 | u64::from(place);
        let mut at = self.positions[place as usize] as usize;
        if at == ABSENT as usize {
            at = self.heap.len();
            self.heap.push(entry);
        }
        while at > 0 && entry < self.heap[(at - 1) / 2] {
            self.put(at, self.heap[(at - 1) / 2]);
            at = (at - 1) / 2;
        }
        self.put(at, entry);
    }

    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        let (first, last) = (*self.heap.first()? as u32, self.heap.pop()?);
        self.positions[first as usize] = ABSENT;
        if !self.heap.is_empty() {
            let mut at = 0;
            while let Some(child) = self.lesser_child(at)
                && self.heap[child] < last
            {
                self.put(at, self.heap[child]);
                at = child;
            }
            self.put(at, last);
        }
        Some(first)
    }

    #[inline]
    fn lesser_child(&self, parent: usize) -> Option<usize> {
        let child = 2 * parent + 1;
        let left = self.heap.get(child)?;
        Some(child + usize::from(self.heap.get(child + 1).is_some_and(|right| right < left)))
    }

    #[inline]
    fn put(&mut self, at: usize, entry: u64) {
        self.heap[at] = entry;
        self.positions[entry as u32 as usize] = at as u32;
    }
}
