//! Changes a store behind valid checksums. Nothing panics or hangs, and a store that passes
//! `verify` gives the answers that it gave before.

#![no_main]

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use graphq::import::InputOptions;
use graphq::jobs::{
    Algorithm, BenchOptions, CheckOptions, Engine, Extent, Kind, Precision, Rendering, RunOptions,
    SampleOptions, Thresholds,
};
use graphq::oracle::{Options, Order, Problem};
use graphq::store::Io;
use graphq::{Error, Monitor, Output, Result};
use graphq_fuzz::{GRAPHS, answer, engine, export, released, verify};

const PAGE_BYTES: usize = 4096;
const PAYLOAD_BYTES: usize = PAGE_BYTES - 4;

struct Subject {
    path: PathBuf,
    bytes: Vec<u8>,
    /// The offsets of the bytes in use, and of a few behind them in each page.
    places: Vec<usize>,
    queries: Vec<u8>,
    rows: Vec<u8>,
}

fn answer_lines(store: &Path, io: Io, queries: &[u8]) -> Result<Vec<u8>> {
    answer(store, io, queries, Options::default(), &RunOptions::default())
}

/// For the new items of the compatibility test, or on other groups for their first column alone.
fn answer_new(store: &Path, io: Io, kind: Kind, has_bands: bool) -> Result<Vec<u8>> {
    let (mut run, mut input) = (RunOptions::default(), InputOptions::default());
    input.columns = Some(if has_bands { "1,2,3,4" } else { "1,2" }.into());
    (run.ask, run.new) = (Some(kind), Some(input));
    let items = std::fs::read(released("format-3/groups.new.csv")).unwrap();
    answer(store, io, &items, Options::default(), &run)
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
        let some: Vec<_> = solved.iter().step_by(lines.len() / 12).chain(plain).copied().collect();
        let queries = some.join("\n").into_bytes();
        let rows = answer_lines(&path, Io::Mmap, &queries).unwrap();
        Self { path, bytes, places, queries, rows }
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

static SUBJECTS: LazyLock<[Subject; GRAPHS.len()]> = LazyLock::new(|| GRAPHS.map(Subject::new));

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
        let mut solved = engine.solve(problem, options, monitor)?;
        if matches!(problem, Problem::Cluster | Problem::Link) {
            solved = solved.with_sizes()?;
        }
        solved.write(self.output()?, None, monitor)?;
        let rows = engine.path().with_file_name("rows.tsv");
        let verdict = engine.check(problem, &rows, &CheckOptions::default(), monitor)?;
        assert!(verdict.into_result().is_ok() || verify(engine.path()).is_err());
        Ok(())
    }

    fn sweep(&self, problem: Problem) -> Result<()> {
        let thresholds = match problem {
            Problem::Component => Thresholds::Spanning,
            _ if self.engine.store()?.info().has_distances() => Thresholds::MaxWeights(vec![1.0]),
            _ => Thresholds::MinWeights(vec![0.5]),
        };
        self.engine.sweep(problem, &thresholds, &self.options, &self.monitor)?.to_html();
        Ok(())
    }

    fn bench(&self, kind: Kind) -> Result<()> {
        let mut bench = BenchOptions::default();
        (bench.kinds, bench.count) = (vec![kind], 10);
        self.engine.bench(&bench, self.options.into(), &self.monitor).map(drop)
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
    let &[graph, setting, command, argument, ref edits @ ..] = data else { return };
    let (subject, folder) = (pick(&*SUBJECTS, graph), tempfile::tempdir().unwrap());
    let path = &folder.path().join("graph.gpk");
    std::fs::write(path, subject.edited(edits)).unwrap();
    // Half of all trials take the store's own order, which every problem suits.
    let (options, io) =
        (Options::default().max_probes(3000), pick([Io::Mmap, Io::Direct], setting));
    let options =
        if setting & 2 == 0 { options } else { options.order(*pick(Order::ALL, setting / 4)) };
    let trial = Trial { engine: engine(path, io), options, monitor: Monitor::silent() };

    let outcome = match command % 11 {
        0 => export(path, &path.with_file_name("edges.tsv")).map(drop),
        1 => trial.sample(argument % 2 == 1),
        2 => trial.solve(*pick(Problem::ALL, argument)),
        3 => trial.estimate(*pick(Problem::ALL, argument)),
        4 => trial.simulate(pick(Algorithm::all(), argument)),
        5 => trial.explain(pick(subject.queries.split(|&byte| byte == b'\n'), argument)),
        6 => trial.sweep(*pick(Problem::ALL, argument)),
        7 => trial.bench(pick(Kind::all(), argument)),
        8 => {
            let kind = pick([Kind::Problem(Problem::Cluster), Kind::Neighbors], argument);
            let rows = |store| answer_new(store, io, kind, argument & 2 == 0);
            rows(path).map(|found| {
                assert!(
                    rows(&subject.path).is_ok_and(|rows| rows == found) || verify(path).is_err()
                );
            })
        }
        _ => answer_lines(path, io, &subject.queries).map(|rows| {
            assert!(rows == subject.rows || verify(path).is_err());
        }),
    };
    if let Err(error @ Error::Damaged { .. }) = outcome {
        assert!(verify(path).is_err(), "verify passes, and yet: {error}");
    }
});
