//! Items that are in the same large groups would each repeat the same long scan. So a scan's
//! progress is kept under its set of groups, and the next such item resumes there.

use hashbrown::HashMap;

/// What an entry takes beside its groups, while the table doubles.
const BYTES_AN_ENTRY: u64 = 100;

/// How far a scan has come.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    /// The steps that it would take to come so far again.
    pub steps: u32,
    pub found: u32,
}

/// A cache. To forget an entry costs time, and changes no answer.
pub(super) struct Scans {
    /// By rising groups.
    known: HashMap<Box<[u32]>, Progress>,
    key: Vec<u32>,
    bytes: u64,
    room: u64,
}

impl Scans {
    pub fn within(bytes: u64) -> Self {
        Self { known: HashMap::new(), key: Vec::new(), bytes: 0, room: bytes }
    }

    /// Selects the scan that [`Scans::save`] is about, and gives its progress. The order of `among`
    /// makes no difference. A scan of one group against those names it as `of`.
    pub fn resume(&mut self, among: &[u32], of: Option<u32>) -> Progress {
        self.key.clear();
        self.key.extend(among);
        self.key.sort_unstable();
        self.key.extend(of);
        self.known.get(&self.key[..]).copied().unwrap_or_default()
    }

    pub fn save(&mut self, progress: Progress) {
        if let Some(known) = self.known.get_mut(&self.key[..]) {
            *known = progress;
            return;
        }
        self.known.insert(self.key[..].into(), progress);
        self.bytes += bytes_of(&self.key);
        if self.bytes > self.room {
            self.forget_the_cheaper_half();
        }
    }

    fn forget_the_cheaper_half(&mut self) {
        let mut steps: Vec<_> = self.known.values().map(|progress| progress.steps).collect();
        let median = *steps.select_nth_unstable(self.known.len() / 2).1;
        self.known.retain(|_, progress| progress.steps > median);
        self.bytes = self.known.keys().map(|groups| bytes_of(groups)).sum();
    }
}

fn bytes_of(groups: &[u32]) -> u64 {
    BYTES_AN_ENTRY + size_of_val(groups) as u64
}
