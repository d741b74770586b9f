//! What can be asked, and the shape of its answers.

use std::str::FromStr;

use graphq_base::graph::Features;
use graphq_base::{Error, Result};
use graphq_solve::oracle::Options;
use graphq_solve::problems::Problem;
use graphq_solve::problems::Shape;
use graphq_solve::problems::support::not_on_groups;
use graphq_tables::rows::Values;

/// What a query asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// `degree V`
    Degree,
    /// `neighbors V`
    Neighbors,
    /// `probe V I`
    Probe,
    /// `edge U V`
    Edge,
    /// `orient U V`
    Orient,
    /// `weight U V`
    Weight,
    /// What a solution says of a vertex, or a matching of an edge.
    Problem(Problem),
    /// What the batch's own rule decides. No line spells it.
    #[doc(hidden)]
    Rule,
}

impl Kind {
    const PLAIN: [Self; 6] =
        [Self::Degree, Self::Neighbors, Self::Probe, Self::Edge, Self::Orient, Self::Weight];

    /// Every kind.
    pub fn all() -> impl Iterator<Item = Self> {
        Problem::ALL.iter().copied().map(Self::Problem).chain(Self::PLAIN)
    }

    /// As rows spell it.
    #[inline]
    pub fn name(self) -> &'static str {
        match self {
            Self::Degree => "degree",
            Self::Neighbors => "neighbors",
            Self::Probe => "probe",
            Self::Edge => "edge",
            Self::Orient => "orient",
            Self::Weight => "weight",
            Self::Problem(problem) => problem.name(),
            Self::Rule => "rule",
        }
    }

    #[inline]
    pub(super) fn parse(word: &[u8]) -> Option<Self> {
        let british = [("colour", Self::Problem(Problem::Color)), ("neighbours", Self::Neighbors)];
        let mut spellings = Self::all().map(|kind| (kind.name(), kind)).chain(british);
        spellings.find(|(name, _)| name.as_bytes().eq_ignore_ascii_case(word)).map(|(_, kind)| kind)
    }

    #[inline]
    pub(super) fn takes(self, arguments: usize) -> bool {
        match self {
            Self::Degree | Self::Neighbors => arguments == 1,
            Self::Probe | Self::Edge | Self::Orient | Self::Weight => arguments == 2,
            Self::Problem(problem) => arguments == 1 || arguments == 2 && problem.is_matching(),
            Self::Rule => arguments == 1 || arguments == 2,
        }
    }
}

impl Kind {
    /// Refuses a query that does not go with the graph and the options.
    pub(super) fn allow(self, graph: Features, options: &Options) -> Result<()> {
        match self {
            Self::Problem(problem) => options.allow(graph, problem),
            Self::Probe | Self::Orient | Self::Weight if graph.groups => {
                Err(not_on_groups(self.name()))
            }
            Self::Orient => options.order.must_be_static(self.name()),
            Self::Probe if options.min_weight.is_some() => Err(Error::Usage(format!(
                "ports are those of the whole graph, so probe takes no {}; ask neighbors",
                options.threshold_setting()
            ))),
            _ => Ok(()),
        }
    }
}

#[cold]
pub(super) fn no_rule() -> Error {
    Error::Usage("a rule is asked with `Engine::ask_rule` or `Engine::run_rule`".into())
}

impl FromStr for Kind {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self> {
        Self::parse(word.as_bytes()).ok_or_else(|| {
            let kinds: Vec<_> = Self::all().map(Self::name).collect();
            Error::Usage(format!("{word:?} is no kind of query; those are {}", kinds.join(", ")))
        })
    }
}

/// One kind, asked of every line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ask {
    /// What is asked.
    pub kind: Kind,
    /// Whether a line is a pair, and not one name.
    pub pairs: bool,
}

impl Ask {
    /// Lines are pairs if `edges` says so, or if `kind` takes nothing else.
    pub fn new(kind: Kind, edges: bool) -> Result<Self> {
        if edges && !kind.takes(2) {
            return Err(Error::Usage(format!(
                "{} is asked of vertices, so ‹edges› does not apply",
                kind.name()
            )));
        }
        Ok(Self { kind, pairs: edges || !kind.takes(1) })
    }

    /// For queries with so many arguments each.
    pub(super) fn of(kind: Kind, arguments: usize) -> Result<Self> {
        if kind.takes(arguments) {
            return Ok(Self { kind, pairs: arguments == 2 });
        }
        let wanted = if kind.takes(1) { "single vertices" } else { "pairs" };
        let given =
            ["nothing", "single vertices", "pairs"].get(arguments).unwrap_or(&"longer rows");
        Err(Error::Usage(format!("{} is asked of {wanted}, not of {given}", kind.name())))
    }

    pub(super) fn arguments(self) -> usize {
        1 + usize::from(self.pairs)
    }

    /// What the columns of its arguments are called.
    pub(super) fn headings(self) -> &'static [&'static str] {
        match self.kind {
            Kind::Probe => &["vertex", "port"],
            _ if self.pairs => &["source", "target"],
            _ => &["vertex"],
        }
    }

    /// An empty column for its answers. `names` gives one for names, if those are needed.
    pub(crate) fn answers(
        self,
        options: &Options,
        names: impl FnOnce() -> Result<Values>,
    ) -> Result<Values> {
        Ok(match self.kind {
            Kind::Degree => Values::counts(),
            Kind::Edge => Values::Bool(Vec::new()),
            Kind::Orient => names()?,
            Kind::Weight => Values::Float(Vec::new()),
            Kind::Probe => Values::Port { vertices: names()?.into(), ports: Vec::new() },
            Kind::Neighbors => Values::List { offsets: vec![0], vertices: names()?.into() },
            Kind::Rule => return Err(no_rule()),
            Kind::Problem(_) if self.pairs => Values::Bool(Vec::new()),
            Kind::Problem(problem) => match problem.shape(options) {
                Shape::Member => Values::Bool(Vec::new()),
                Shape::Partner | Shape::Representative => names()?,
                Shape::Partners => Values::List { offsets: vec![0], vertices: names()?.into() },
                Shape::Color | Shape::WideColor => Values::counts(),
            },
        })
    }
}
