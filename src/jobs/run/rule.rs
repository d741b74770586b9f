//! A user's own rule as a kind of query.

use std::fmt::Debug;
use std::path::Path;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use super::{Ask, Kind, RunOptions, Settings, Summary, Unnamed};
use crate::jobs::{Engine, name_column};
use graphq_base::graph::{Edge, Stop, Vertex};
use graphq_base::monitor::Monitor;
use graphq_base::{Error, Result};
use graphq_solve::engine::Job;
use graphq_solve::oracle::Rule;
use graphq_solve::problems::{Oracle, VertexInfo};
use graphq_store::Reader;
use graphq_tables::rows::{Column, Table, Values};

impl Engine {
    /// As [`Engine::ask`], with what `rule` decides as the answer. A rule on edges takes two columns.
    pub fn ask_rule<I: RuleItem, R>(
        &self,
        rule: R,
        arguments: Vec<Column>,
        settings: Settings,
        monitor: &Monitor,
    ) -> Result<Table>
    where
        R: Rule<I, Decision: RuleAnswer> + Debug + Send + Sync + 'static,
    {
        let rule = OwnRule::new(rule);
        if arguments.len() != rule.ask.arguments() {
            let problem = "give one column for a rule on vertices, and two for a rule on edges";
            return Err(Error::Usage(problem.into()));
        }
        self.ask_with(rule.ask, Some(&rule), arguments, settings, monitor)
    }

    /// As [`Engine::run`], with what `rule` decides about each line or row as the answer.
    ///
    /// A run is resumed only with a rule that has the same type and the same [`Debug`] text.
    pub fn run_rule<I: RuleItem, R>(
        &self,
        rule: R,
        queries: &Path,
        settings: Settings,
        options: &RunOptions,
        monitor: &Monitor,
    ) -> Result<Summary>
    where
        R: Rule<I, Decision: RuleAnswer> + Debug + Send + Sync + 'static,
    {
        if options.ask.is_some() || options.edges {
            let problem =
                "a rule says itself what is asked, and of what; leave out ‹ask› and ‹edges›";
            return Err(Error::Usage(problem.into()));
        }
        self.run_with(Some(&OwnRule::new(rule)), queries, settings, options, monitor)
    }
}

/// Decides about a vertex, which is then given twice, or about an edge.
pub(super) type Decide =
    Arc<dyn Fn(&mut Oracle, &mut Reader, [Vertex; 2]) -> Result<Unnamed, Stop> + Send + Sync>;

/// A rule of any type.
pub(super) struct OwnRule {
    pub ask: Ask,
    pub decide: Decide,
    /// Tells it from another, in a checkpoint.
    pub identity: u64,
    /// An empty column for its answers, unless those are vertices.
    column: Option<Values>,
}

impl OwnRule {
    fn new<I: RuleItem, R>(rule: R) -> Self
    where
        R: Rule<I, Decision: RuleAnswer> + Debug + Send + Sync + 'static,
    {
        use sealed::Answer;
        let identity = xxh3_64(format!("{} {rule:?}", std::any::type_name::<R>()).as_bytes());
        let decide = move |oracle: &mut Oracle, reader: &mut Reader, ends| {
            let misfit = |what| Err(Error::Usage(format!("the rule has decided on {what}")).into());
            match I::decide(oracle, reader, &rule, ends)?.cell().0 {
                Unnamed::Number(number) if i64::try_from(number).is_err() => {
                    misfit(format!("{number}, and a row holds numbers below 2^63"))
                }
                Unnamed::Vertex(Vertex(id)) if id >= reader.info().id_limit() => {
                    misfit(format!("the id {id}, which no vertex of the store has"))
                }
                answer => Ok(answer),
            }
        };
        let ask = Ask { kind: Kind::Rule, pairs: I::IS_EDGE };
        Self { ask, decide: Arc::new(decide), identity, column: R::Decision::column() }
    }

    pub fn answers(&self, job: &Job) -> Result<Values> {
        self.column.clone().map_or_else(|| name_column(job), Ok)
    }
}

/// What a [`Rule`] may run over in a batch: [`Vertex`], [`VertexInfo`] or [`Edge`].
pub trait RuleItem: sealed::Item {}

impl<T: sealed::Item> RuleItem for T {}

/// A decision that a row can hold: `bool`, `u8`, `u16`, `u32`, `u64`, `f64`, a [`Vertex`], which
/// the row names, or an `Option` of one of these.
pub trait RuleAnswer: sealed::Answer {}

impl<T: sealed::Answer> RuleAnswer for T {}

mod sealed {
    use super::{Edge, Oracle, Reader, Rule, Stop, Unnamed, Values, Vertex, VertexInfo};

    pub trait Item: Sized {
        const IS_EDGE: bool = false;

        fn decide<R: Rule<Self>>(
            oracle: &mut Oracle,
            graph: &mut Reader,
            rule: &R,
            ends: [Vertex; 2],
        ) -> Result<R::Decision, Stop>;
    }

    impl Item for Vertex {
        fn decide<R: Rule<Self>>(
            oracle: &mut Oracle,
            graph: &mut Reader,
            rule: &R,
            [vertex, _]: [Vertex; 2],
        ) -> Result<R::Decision, Stop> {
            oracle.decide(graph, rule, vertex)
        }
    }

    impl Item for VertexInfo {
        fn decide<R: Rule<Self>>(
            oracle: &mut Oracle,
            graph: &mut Reader,
            rule: &R,
            [vertex, _]: [Vertex; 2],
        ) -> Result<R::Decision, Stop> {
            oracle.decide_with_info(graph, rule, vertex)
        }
    }

    impl Item for Edge {
        const IS_EDGE: bool = true;

        fn decide<R: Rule<Self>>(
            oracle: &mut Oracle,
            graph: &mut Reader,
            rule: &R,
            [u, v]: [Vertex; 2],
        ) -> Result<R::Decision, Stop> {
            oracle.decide_edge(graph, rule, u, v)
        }
    }

    pub struct Cell(pub(super) Unnamed);

    pub trait Answer {
        fn column() -> Option<Values>;

        fn cell(self) -> Cell;
    }

    macro_rules! answers {
        ($($type:ty: $variant:ident in $column:expr;)*) => {$(
            impl Answer for $type {
                fn column() -> Option<Values> {
                    $column
                }

                fn cell(self) -> Cell {
                    Cell(Unnamed::$variant(self.into()))
                }
            }
        )*};
    }

    answers! {
        bool: Bool in Some(Values::Bool(Vec::new()));
        u8: Number in Some(Values::counts());
        u16: Number in Some(Values::counts());
        u32: Number in Some(Values::counts());
        u64: Number in Some(Values::counts());
        f64: Weight in Some(Values::Float(Vec::new()));
        Vertex: Vertex in None;
    }

    impl<T: Answer> Answer for Option<T> {
        fn column() -> Option<Values> {
            T::column()
        }

        fn cell(self) -> Cell {
            self.map_or(Cell(Unnamed::Empty), T::cell)
        }
    }
}
