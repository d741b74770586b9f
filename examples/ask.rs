//! Asks a batch of queries, then estimates, solves and checks the whole solution that they share.

use graphq::import::{Import, ImportOptions};
use graphq::jobs::{CheckOptions, Engine, Kind, Precision};
use graphq::oracle::{Options, Problem};
use graphq::rows::Values;
use graphq::store::Io;
use graphq::{Limits, Monitor, Output};

const SIDE: u64 = 200;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (folder, monitor) = (tempfile::tempdir()?, Monitor::silent());
    let store = folder.path().join("torus.gpk");
    let neighbors = |id: u64| [id / SIDE * SIDE + (id + 1) % SIDE, (id + SIDE) % (SIDE * SIDE)];
    let edges = (0..SIDE * SIDE).flat_map(|id| neighbors(id).map(|far| (id, far, None)));
    println!("{}", Import::new(&store, ImportOptions::default(), &monitor).from_edges(edges)?);

    let limits = Limits { memory: Some("256M".parse()?), threads: None };
    let (engine, options) = (Engine::new(store, Io::Auto, limits), Options::default().seed(7));
    let rows = engine.ask(
        Kind::Problem(Problem::Mis),
        vec![(0..1000).collect()],
        options.into(),
        &monitor,
    )?;
    if let Some(Values::Bool(members)) = rows.column("answer").map(|column| &column.values) {
        println!("{} of the first 1,000 are in the set", members.iter().filter(|is| **is).count());
    }
    print!("{}", engine.estimate(Problem::Mis, &options, Precision::default(), &monitor)?);

    let file = folder.path().join("mis.parquet");
    engine.solve(Problem::Mis, &options, &monitor)?.write(
        Output::create(Some(&file), &[])?,
        None,
        &monitor,
    )?;
    let verdict = engine.check(Problem::Mis, &file, &CheckOptions::default(), &monitor)?;
    println!("{verdict}");
    Ok(verdict.into_result()?)
}
