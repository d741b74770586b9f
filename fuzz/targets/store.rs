//! Changes a store behind valid checksums. Nothing panics or hangs, and a store that passes
//! `verify` gives the answers that it gave before.

#![no_main]

use std::sync::LazyLock;

use graphq::jobs::{Algorithm, CheckOptions, Engine, Extent, Precision, Rendering, SampleOptions};
use graphq::oracle::{Options, Order, Problem};
use graphq::store::Io;
use graphq::{Error, Monitor, Output, Result};
use graphq_fuzz::{GRAPHS, answer, engine, export_edges, released, verify};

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
        for &[low, middle, high, ref mask @ ..] in edits.as_chunks::<5>().0 {
            let place = u32::from_le_bytes([low, middle, high, 0]) as usize % self.places.len();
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

static SUBJECTS: LazyLock<[Subject; 4]> = LazyLock::new(|| GRAPHS.map(Subject::new));

/// One command on the changed store.
struct Trial {
    engine: Engine,
    options: Options,
    monitor: Monitor,
}

impl Trial {
    fn output(&self) -> Result<Output> {
        Output::create(Some(&self.engine.path().with_file_name("rows.tsv")), &[])
    }

    fn solve(&self, problem: Problem) -> Result<()> {
        let Self { engine, options, monitor } = self;
        engine.solve(problem, options, monitor)?.write(self.output()?, None, monitor)?;
        let rows = engine.path().with_file_name("rows.tsv");
        let verdict = engine.check(problem, &rows, &CheckOptions::default(), monitor)?;
        assert!(verdict.into_result().is_ok() || verify(engine.path()).is_err());
        Ok(())
    }

    fn estimate(&self, problem: Problem) -> Result<()> {
        let mut precision = Precision::default();
        precision.error = 0.2;
        self.engine.estimate(problem, &self.options, precision, &self.monitor).map(drop)
    }

    fn simulate(&self, algorithm: Algorithm) -> Result<()> {
        self.engine
            .simulate(algorithm, &self.options, (self.output()?, None), &self.monitor)
            .map(drop)
    }

    fn explain(&self, line: &[u8]) -> Result<()> {
        let (line, settings) = (str::from_utf8(line).unwrap(), self.options.into());
        self.engine
            .explain(line, &settings, Extent::default(), &self.monitor)?
            .render(Rendering::Svg);
        Ok(())
    }

    fn sample(&self, edges: bool) -> Result<()> {
        let mut options = SampleOptions::default();
        (options.count, options.edges) = (20, edges);
        self.engine.sample(&options, self.output()?, &self.monitor)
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
    let options = Options::default().order(*pick(Order::ALL, setting / 8)).max_probes(3000);
    let io = pick([Io::Mmap, Io::Direct], setting / 4);
    let trial = Trial { engine: engine(path, io), options, monitor: Monitor::silent() };

    let outcome = match command % 8 {
        0 => export_edges(path, &path.with_file_name("edges.tsv")),
        1 => trial.sample(argument % 2 == 1),
        2 => trial.solve(*pick(Problem::ALL, argument)),
        3 => trial.estimate(*pick(Problem::ALL, argument)),
        4 => trial.simulate(pick(Algorithm::all(), argument)),
        5 => trial.explain(pick(subject.queries.split(|&byte| byte == b'\n'), argument)),
        _ => answer(path, io, &subject.queries, None).map(|rows| {
            assert!(rows == subject.rows || verify(path).is_err());
        }),
    };
    if let Err(error @ Error::Damaged { .. }) = outcome {
        assert!(verify(path).is_err(), "verify passes, and yet: {error}");
    }
});
