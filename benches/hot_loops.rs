//! The hot loops, each through the smallest call that reaches it: `cargo bench`.
#![allow(missing_docs)]

use std::hint::black_box;
use std::path::Path;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use graphq::Limits;
use graphq::Monitor;
use graphq::Output;
use graphq::graph::{Graph, Port, Vertex};
use graphq::import::{Family, generate};
use graphq::import::{Import, ImportOptions};
use graphq::jobs::{Engine, Kind, RunOptions};
use graphq::oracle::{Options, Oracle, Problem};
use graphq::store::{Io, Store};

const SCALE: u32 = 18;
const QUERIES: u64 = 20_000;
const ONE_THREAD: Limits = Limits { memory: None, threads: Some(1) };

fn packing(criterion: &mut Criterion, text: &Path, store: &Path) {
    let mut options = ImportOptions::default();
    (options.force, options.limits) = (true, ONE_THREAD);
    let run =
        || Import::new(store, options.clone(), &Monitor::silent()).from_files(&[text]).unwrap();
    run();
    let mut group = criterion.benchmark_group("edges");
    group.throughput(Throughput::Elements(16 << SCALE)).sample_size(10);
    group.bench_function("parse, sort and encode", |bencher| bencher.iter(run));
}

fn decoding(criterion: &mut Criterion, store: &Store) {
    let mut reader = store.reader();
    let mut group = criterion.benchmark_group("arcs");
    group.throughput(Throughput::Elements(2 * store.info().edges())).sample_size(10);
    group.bench_function("decode", |bencher| {
        bencher.iter(|| {
            reader.for_each_vertex(.., |reader, vertex| {
                (0..reader.degree(vertex)?)
                    .try_for_each(|port| black_box(reader.probe(vertex, Port(port))).map(drop))
            })
        });
    });
}

fn querying(criterion: &mut Criterion, engine: &Engine, folder: &Path) {
    let (mut reader, mut oracle) =
        (engine.store().unwrap().reader(), Oracle::new(Options::default()));
    let (ids, mut sample) = (folder.join("ids.txt"), graphq::jobs::SampleOptions::default());
    sample.count = QUERIES;
    engine.sample(&sample, Output::create(Some(&ids), &[]).unwrap(), &Monitor::silent()).unwrap();
    let text = std::fs::read_to_string(&ids).unwrap();
    let vertices: Vec<Vertex> = text.lines().map(|name| reader.vertex(name).unwrap()).collect();
    let mut group = criterion.benchmark_group("queries");
    group.throughput(Throughput::Elements(QUERIES)).sample_size(20);
    group.bench_function("find a list", |bencher| {
        bencher.iter(|| vertices.iter().map(|&vertex| reader.degree(vertex).unwrap()).max());
    });
    for problem in [Problem::Mis, Problem::Matching, Problem::Color] {
        group.bench_function(problem.name(), |bencher| {
            bencher.iter(|| {
                for &vertex in &vertices {
                    reader.start_query();
                    black_box(oracle.answer(&mut reader, problem, vertex).unwrap());
                }
            });
        });
    }
    let (mis, settings, monitor) =
        (Kind::Problem(Problem::Mis), Options::default().into(), Monitor::silent());
    let mut run = RunOptions::default();
    (run.ask, run.output) = (Some(mis), Some("/dev/null".into()));
    group.bench_function("mis, text to text", |bencher| {
        bencher.iter(|| engine.run(&ids, settings, &run, &monitor).unwrap());
    });
    run.ask = Some(Kind::Problem(Problem::Matching));
    group.bench_function("matching, text to text", |bencher| {
        bencher.iter(|| engine.run(&ids, settings, &run, &monitor).unwrap());
    });
    let column = || vertices.iter().map(|vertex| vertex.0 as i64).collect();
    group.bench_function("mis, column to columns", |bencher| {
        bencher.iter(|| engine.ask(mis, vec![column()], settings, &monitor).unwrap());
    });
}

fn hot_loops(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    let (text, store) = (folder.path().join("edges.txt"), folder.path().join("graph.gpk"));
    let mut output = Output::create(Some(&text), &[]).unwrap();
    generate(Family::Kronecker { scale: SCALE }, 0, false, 1, &Monitor::silent(), |lines| {
        output.write(lines)
    })
    .unwrap();
    output.finish().unwrap();
    packing(criterion, &text, &store);
    let engine = Engine::new(&store, Io::Mmap, ONE_THREAD);
    decoding(criterion, &engine.store().unwrap());
    querying(criterion, &engine, folder.path());
}

criterion_group!(benches, hot_loops);
criterion_main!(benches);
