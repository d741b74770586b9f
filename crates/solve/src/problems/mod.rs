//! The problems. Each is a file or a folder with its oracle, solver, checker and words, and a line
//! in the list below. Everything above this folder sees only that list, and the shapes of answers.

mod adaptive;
mod adjacency;
pub(crate) mod augment;
mod cluster;
pub mod color;
mod component;
mod first_fit;
mod linial;
mod link;
pub mod matching;
mod mcm;
mod mis;
mod mwm;
pub mod optimum;
mod oracle;
pub mod solution;
pub mod solver;
pub mod support;
pub mod totals;
mod vertex_info;
pub mod violations;

pub use component::nested;
pub use matching::capacity::Partners;
pub use oracle::Oracle;
pub use vertex_info::VertexInfo;

use crate::engine::sweep::Sweeper;
use crate::oracle::Options;
use crate::oracle::search::Search;
use graphq_base::graph::{Graph, Stop, Vertex};
use graphq_base::spelling::spelled_by_name;
use graphq_base::{Error, Result};
use graphq_store::{Info, Reader};
use optimum::Optimum;
use solution::Answers;
use solver::Solver;
use support::Supports;
use violations::Violations;

/// Makes the public enum, each oracle's scratch, and the way from one to the other.
macro_rules! problems {
    ($($(#[$doc:meta])* $variant:ident, $field:ident: $local:ty, $definition:path;)*) => {
        /// A problem whose solution gives each vertex an [`Answer`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Problem {
            $($(#[$doc])* $variant,)*
        }

        impl Problem {
            /// Every problem.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            #[inline]
            #[doc(hidden)]
            pub const fn definition(self) -> &'static Definition {
                match self {
                    $(Self::$variant => &$definition,)*
                }
            }
        }

        #[derive(Default)]
        struct Scratch {
            $($field: $local,)*
        }

        impl Oracle {
            /// What the solution of `problem` says about `vertex`. Under a capacity, ask a matching
            /// for its [`partners`](Self::partners) instead.
            #[inline]
            pub fn answer<G: Graph + ?Sized>(
                &mut self,
                graph: &mut G,
                problem: Problem,
                vertex: Vertex,
            ) -> Result<Answer, Stop> {
                if self.allow(graph, problem)?.is_some() {
                    return Err(several_partners());
                }
                match problem {
                    $(Problem::$variant => self.of_vertex(graph, |all| &mut all.$field, vertex),)*
                }
            }

            /// Whether the edge between `u` and `v` is in the solution of `problem`, which must be
            /// [a matching](Problem::is_matching).
            pub fn contains_edge<G: Graph + ?Sized>(
                &mut self,
                graph: &mut G,
                problem: Problem,
                u: Vertex,
                v: Vertex,
            ) -> Result<bool, Stop> {
                if let Some(capacity) = self.allow(graph, problem)? {
                    return self.are_partners(graph, problem, capacity, [u, v]);
                }
                match problem {
                    $(Problem::$variant => self.of_edge(graph, |all| &mut all.$field, [u, v]),)*
                }
            }
        }
    };
}

// A new problem goes last: checkpoints count the queries of each by its place here.
problems! {
    /// A maximal independent set.
    Mis, mis: mis::Mis, mis::MIS;
    /// A maximal matching.
    Matching, matching: matching::local::Matching, matching::MATCHING;
    /// A matching of nearly the greatest size.
    Mcm, mcm: mcm::Mcm, mcm::MCM;
    /// A matching of nearly the greatest weight.
    Mwm, mwm: mwm::Mwm, mwm::MWM;
    /// A colouring within degree + 1 that stays cheap among hubs.
    Color, color: color::Coloring, color::COLOR;
    /// The greedy colouring.
    FirstFit, first_fit: first_fit::Fit, first_fit::FIRST_FIT;
    /// A colouring within (4Δ+2)², by Linial's steps alone.
    Linial, linial: linial::FromIds, linial::LINIAL;
    /// A colouring within (4Δ+2)², by the paper's construction.
    LinialCv, linial_cv: linial::FromVectors, linial::LINIAL_CV;
    /// For each vertex, the kept one that stands for it: itself, or a neighbour in `mis`.
    Cluster, cluster: cluster::Cluster, cluster::CLUSTER;
    /// For each vertex, the first of its connected component.
    Component, component: component::Component, component::COMPONENT;
    /// For each vertex, the first of its entity, which holds at most one vertex of each source.
    Link, link: link::Link, link::LINK;
}

#[cold]
fn several_partners() -> Stop {
    let problem = "under a capacity a vertex has several partners; ask `Oracle::partners`";
    Error::Usage(problem.into()).into()
}

#[cold]
fn no_matching() -> Stop {
    Error::Usage("only a matching has edges; ask about a vertex".into()).into()
}

spelled_by_name!(Problem, "problem");

impl Problem {
    /// Its spelling in a query.
    #[inline]
    pub const fn name(self) -> &'static str {
        self.definition().name
    }

    /// Whether its solution is a matching.
    #[inline]
    pub const fn is_matching(self) -> bool {
        matches!(self.definition().shape, Shape::Partner)
    }

    /// The share of the optimum that follows from a solution's being valid.
    #[doc(hidden)]
    pub fn share_of_any_solution(self) -> Option<f64> {
        match self.definition().guarantee? {
            Guarantee::OfAnySolution(share) => Some(share),
            Guarantee::Chosen(_) => None,
        }
    }

    /// What its answers are under these options.
    #[doc(hidden)]
    pub fn shape(self, options: &Options) -> Shape {
        match options.capacity {
            Some(_) if self.is_matching() => Shape::Partners,
            _ => self.definition().shape,
        }
    }
}

impl Options {
    /// The share of the optimum that the solution of `problem` reaches on every graph, if it is a
    /// matching: of the greatest weight for `mwm`, else of the greatest size.
    ///
    /// ```
    /// # use graphq_solve::as_published as graphq;
    /// use graphq::oracle::{Options, Problem};
    ///
    /// let options = Options::default().eps("0.3".parse()?);
    /// assert_eq!(options.guarantee(Problem::Mcm), Some(0.75));
    /// assert_eq!(options.guarantee(Problem::Mis), None);
    /// # Ok::<(), graphq::Error>(())
    /// ```
    pub fn guarantee(&self, problem: Problem) -> Option<f64> {
        let holds = problem != Problem::Mwm || !self.is_on_distances;
        problem.definition().guarantee.filter(|_| holds).map(|guarantee| match guarantee {
            Guarantee::OfAnySolution(share) => share,
            Guarantee::Chosen(share) => share(self),
        })
    }

    /// What to tell a user before queries of `problem` start.
    #[doc(hidden)]
    pub fn warning(&self, problem: Problem) -> Option<String> {
        problem.definition().words.warning?(self)
    }
}

/// What a solution says about one vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Answer {
    /// Whether it is in the set.
    Member(bool),
    /// Its partner in the matching, if it has one.
    Partner(Option<Vertex>),
    /// Its colour, from 1.
    Color(u64),
    /// The vertex that stands for its cluster, component or entity. That may be itself.
    Representative(Vertex),
}

/// An [`Answer`] as a row holds it.
pub enum AnswerCell {
    Bool(bool),
    Vertex(Option<Vertex>),
    Number(u64),
}

impl Answer {
    #[doc(hidden)]
    #[inline]
    pub fn cell(self) -> AnswerCell {
        match self {
            Self::Member(member) => AnswerCell::Bool(member),
            Self::Partner(partner) => AnswerCell::Vertex(partner),
            Self::Color(color) => AnswerCell::Number(color),
            Self::Representative(vertex) => AnswerCell::Vertex(Some(vertex)),
        }
    }

    fn partner(self) -> Option<Vertex> {
        if let Self::Partner(partner) = self { partner } else { None }
    }

    /// The vertex that it names, if any.
    #[doc(hidden)]
    pub fn vertex(self) -> Option<Vertex> {
        if let Self::Representative(vertex) = self { Some(vertex) } else { self.partner() }
    }

    fn color(self) -> u64 {
        if let Self::Color(color) = self { color } else { 0 }
    }
}

/// What a problem's answers are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Member,
    Partner,
    /// From 1 to the vertex's degree + 1.
    Color,
    /// From 1 to (4Δ+2)².
    WideColor,
    Representative,
    /// A matching's under a capacity: a list, which is no [`Answer`].
    Partners,
}

/// A problem's oracle, as the scratch that it keeps during a query.
pub trait Local: Default {
    fn answer<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        options: &Options,
        vertex: Vertex,
    ) -> Result<Answer, Stop>;

    /// For a matching: whether it has this edge.
    fn contains_edge<G: Graph + ?Sized>(
        &mut self,
        _: &mut Search<G>,
        _: &Options,
        _: [Vertex; 2],
    ) -> Result<bool, Stop> {
        Err(no_matching())
    }

    /// Ends a query.
    fn reset(&mut self);
}

/// All of a problem but its oracle.
pub struct Definition {
    pub name: &'static str,
    pub shape: Shape,
    pub words: Words,
    pub supports: Supports,
    pub guarantee: Option<Guarantee>,
    /// What its size is made of, if samples can tell that.
    pub size: Option<Size>,
    /// The least bytes with which `solve` works. With more, it takes fewer sweeps.
    pub memory: fn(&Info, &Options) -> u64,
    /// About what `solve` costs a thread for each arc, for choosing a plan.
    pub arc_nanoseconds: fn(&Info) -> f64,
    /// The same for each probe of a query. It is more where each probe leads to a further vertex.
    pub probe_nanoseconds: f64,
    pub solve: fn(&Solver) -> Result<Answers>,
    pub checker: Checker,
}

/// The share of the optimum that a problem reaches on every graph.
#[derive(Clone, Copy)]
pub enum Guarantee {
    /// Every solution that passes the checker has it.
    OfAnySolution(f64),
    /// Ours has it, and the options choose it.
    Chosen(fn(&Options) -> f64),
}

/// What holds any program's answers, one for each vertex, against the problem's definition alone.
pub struct Checker {
    pub violations: fn(&Sweeper, &Answers) -> Result<Violations>,
    /// What it supports, where that is more than the oracle and the solver do.
    pub supports: Option<Supports>,
    /// Whether any text may stand for a representative, as long as equal ones have the same.
    pub takes_labels: bool,
    /// What it holds beyond the bytes of a summary.
    pub bytes_an_id: u64,
}

impl Checker {
    const fn of(violations: fn(&Sweeper, &Answers) -> Result<Violations>) -> Self {
        Self { violations, supports: None, takes_labels: false, bytes_an_id: 0 }
    }
}

/// What is said about a problem.
pub struct Words {
    /// What a valid solution is.
    pub noun: &'static str,
    /// The rule behind an answer.
    pub rule: &'static str,
    pub rests_on: RestsOn,
    /// What to do, in the default order, about queries that go over budget.
    pub cheaper: Option<&'static str>,
    /// What to say, before any query, about options that queries cannot afford.
    pub warning: Option<fn(&Options) -> Option<String>>,
}

/// What decides an answer, beside the graph.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RestsOn {
    Order,
    /// The order, and in any order the seed.
    Tries,
    /// The greedy matching, and the paths that are flipped after it.
    Paths,
    /// The ids alone, through Linial's steps.
    Ids,
    /// All of the connected component, and no order.
    Component,
    /// All of the connected component, and the order among its edges of equal weight.
    OrderedComponent,
}

/// How answers add up to the size of a solution.
#[derive(Clone, Copy)]
pub struct Size {
    /// Whether a vertex is part of something that is counted.
    pub counts: fn(Vertex, Answer) -> bool,
    /// The same, where that is cheaper to find than the answer.
    pub shortcut: Option<Shortcut>,
    /// The vertices that make one such thing.
    pub vertices_an_item: f64,
    /// Whether a matched edge counts by its weight.
    pub is_weight: bool,
    /// What it would have as great as can be.
    pub optimum: Option<Optimum>,
    /// What follows for some optima.
    pub bounds: fn(Found) -> Vec<Bound>,
}

type Shortcut = fn(&mut Oracle, &mut Reader, Vertex) -> Result<bool, Stop>;

/// What is known of a solution's size.
#[derive(Clone, Copy)]
pub struct Found {
    pub low: f64,
    pub high: f64,
    /// What the problem's own optimum is at most, by its guarantee.
    pub optimum: f64,
    pub vertices: f64,
}

/// A range for an optimum.
pub struct Bound {
    pub key: &'static str,
    pub phrase: &'static str,
    pub range: [f64; 2],
}

impl Bound {
    fn matching_and_cover(matching: [f64; 2], cover: [f64; 2], vertices: f64) -> Vec<Self> {
        let matching = [matching[0], matching[1].min(vertices / 2.0).floor()];
        vec![
            Self { key: "maximum_matching", phrase: "the maximum matching", range: matching },
            Self { key: "minimum_vertex_cover", phrase: "the minimum vertex cover", range: cover },
        ]
    }
}
