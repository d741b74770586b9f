//! Changes a store behind valid checksums. Nothing panics or hangs, and a store that passes
//! `verify` gives the answers that it gave before.

#![no_main]

use std::path::Path;
use std::sync::LazyLock;

use graphq::base::monitor::Monitor;
use graphq::base::output::Output;
use graphq::batch::{Format, Query, Settings};
use graphq::jobs::explain::{self, Explanation, Extent};
use graphq::oracle::{Options, Order, Problem};
use graphq::rounds::command::{Algorithm, Simulation};
use graphq::store::{Io, Store};
use graphq::whole::{self, Precision};
use graphq::{Error, Result};
use graphq_fuzz::{LIMITS, answer, export_edges, released, verify};

const PAGE_BYTES: usize = 4096;
const PAYLOAD_BYTES: usize = PAGE_BYTES - 4;

struct Subject {
    bytes: Vec<u8>,
    /// The offsets of the bytes in use, and of a few behind them in each page.
    places: Vec<usize>,
    queries: Vec<u8>,
    rows: Vec<u8>,
}

impl Subject {
    fn new(graph: &str) -> Self {
        let path = released(&format!("{graph}.gpk"));
        let bytes = std::fs::read(&path).unwrap();
        let used = |(number, page): (usize, &[u8])| {
            let last = page[..PAYLOAD_BYTES].iter().rposition(|&byte| byte != 0).unwrap();
            (0..PAYLOAD_BYTES.min(last + 8)).map(move |at| number * PAGE_BYTES + at)
        };
        let places = bytes.chunks(PAGE_BYTES).enumerate().flat_map(used).collect();
        let all = std::fs::read_to_string(released(&format!("{graph}.queries.txt"))).unwrap();
        let lines: Vec<_> = all.lines().collect();
        let (solved, plain) = lines.split_at(lines.len() - 9);
        let some: Vec<_> = solved.iter().step_by(25).chain(plain).copied().collect();
        let queries = some.join("\n").into_bytes();
        let rows = answer(&path, Io::Mmap, &queries, None).unwrap();
        Self { bytes, places, queries, rows }
    }

    /// An edit is a place, and a mask for the bytes from there on.
    fn edited(&self, edits: &[u8]) -> Vec<u8> {
        let mut bytes = self.bytes.clone();
        for &[low, high, ref mask @ ..] in edits.as_chunks::<4>().0 {
            let place = usize::from(u16::from_le_bytes([low, high])) % self.places.len();
            bytes[self.places[place]..].iter_mut().zip(mask).for_each(|(byte, mask)| *byte ^= mask);
        }
        let salt = u32::from_le_bytes(bytes[12..16].try_into().unwrap());
        for (number, page) in (0..).zip(bytes.chunks_mut(PAGE_BYTES)) {
            let start = if number == 0 { 0 } else { salt.wrapping_add(number) };
            let mut crc = crc32fast::Hasher::new_with_initial(start);
            crc.update(&page[..PAYLOAD_BYTES]);
            page[PAYLOAD_BYTES..].copy_from_slice(&crc.finalize().to_le_bytes());
        }
        bytes
    }
}

static SUBJECTS: LazyLock<[Subject; 2]> = LazyLock::new(|| ["numbers", "names"].map(Subject::new));

/// One command on the changed store.
struct Trial<'a> {
    path: &'a Path,
    io: Io,
    options: Options,
}

impl Trial<'_> {
    fn solve(&self, problem: Problem) -> Result<()> {
        let memory = |info: &_| whole::solve_memory(info, problem, &self.options);
        let job = whole::open(&LIMITS, (self.path, self.io), "solve", memory)?;
        let solution = whole::solve(&job, problem, &self.options, &Monitor::silent())?;
        let rows = self.path.with_file_name("rows.tsv");
        let mut output = Output::create(Some(&rows), &[])?;
        solution.write(&job, Format::Tsv, &mut output, &Monitor::silent())?;
        output.finish()?;
        let memory = |info: &_| whole::check_memory(info, problem);
        let job = whole::open(&LIMITS, (self.path, self.io), "check", memory)?;
        let verdict = whole::check(&job, problem, &rows, &Monitor::silent())?;
        assert!(verdict.into_result().is_ok() || verify(self.path).is_err());
        Ok(())
    }

    fn estimate(&self, problem: Problem) -> Result<()> {
        let precision = Precision { error: 0.2, confidence: 0.9, sample_seed: None };
        let job = precision.open(problem, &LIMITS, self.path, self.io)?;
        whole::estimate(&job, problem, &self.options, precision, &Monitor::silent()).map(drop)
    }

    fn simulate(&self, algorithm: Algorithm) -> Result<()> {
        let simulation = Simulation::prepare(algorithm, self.options, self.path, self.io, LIMITS)?;
        let mut output = Output::create(Some(&self.path.with_file_name("rows.tsv")), &[])?;
        simulation.run(Format::Tsv, &mut output, &Monitor::silent()).map(drop)
    }

    fn explain(&self, line: &[u8]) -> Result<()> {
        let (job, query) = (LIMITS.open(self.path, self.io, 0)?, Query::parse(line, None).unwrap());
        let settings = Settings { options: self.options, ..Settings::default() };
        let extent = Extent { max_decisions: 40, max_depth: 8 };
        Explanation::of(&job, &query, &settings, extent)?.render(explain::Format::Svg);
        Ok(())
    }

    fn sample(&self) -> Result<()> {
        let mut reader = Store::open(self.path)?.reader();
        (0..20).try_for_each(|index| {
            let drawn = reader.sample_vertex(0, index).and_then(|_| reader.sample_edge(0, index));
            drawn.map(drop).map_err(|stop| reader.failure(stop))
        })
    }
}

fn pick<T>(items: impl IntoIterator<Item = T>, choice: u8) -> T {
    let mut items = Vec::from_iter(items);
    items.swap_remove(usize::from(choice) % items.len())
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let &[setting, command, argument, ref edits @ ..] = data else { return };
    let (subject, folder) = (pick(&*SUBJECTS, setting), tempfile::tempdir().unwrap());
    let path = &folder.path().join("graph.gpk");
    std::fs::write(path, subject.edited(edits)).unwrap();
    let options = Options::default().order(*pick(Order::ALL, setting / 4)).max_probes(3000);
    let trial = Trial { path, io: pick([Io::Mmap, Io::Direct], setting / 2), options };

    let outcome = match command % 8 {
        0 => export_edges(path, &path.with_file_name("edges.tsv")),
        1 => trial.sample(),
        2 => trial.solve(*pick(Problem::ALL, argument)),
        3 => trial.estimate(*pick(Problem::ALL, argument)),
        4 => trial.simulate(pick(Algorithm::all(), argument)),
        5 => trial.explain(pick(subject.queries.split(|&byte| byte == b'\n'), argument)),
        _ => answer(path, trial.io, &subject.queries, None).map(|rows| {
            assert!(rows == subject.rows || verify(path).is_err());
        }),
    };
    if let Err(error @ Error::Damaged { .. }) = outcome {
        assert!(verify(path).is_err(), "verify passes, and yet: {error}");
    }
});
