//! The built-in algorithms, and which program runs each.

use super::farthest;
use super::native::{ColeVishkin, DeltaPlusOne, Greedy, Linial, Matching, VertexRule};
use super::network::{Network, NetworkSize};
use super::program::Account;
use super::simulator::{Game, Run, Simulator};
use crate::oracle::{Options, Order};
use crate::problems::{Answer, Problem};
use graphq_base::Error;
use graphq_base::graph::{Port, Stop};

/// How a problem is solved.
#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Greedy(VertexRule),
    Matching { by_weight: bool },
    Linial,
    Gathering,
}

impl Method {
    pub fn of(problem: Problem, options: &Options) -> Self {
        match problem {
            // The programs' introductions tell a class, and not the degree that this order needs.
            _ if options.order == Order::Largest && problem != Problem::Linial => Self::Gathering,
            Problem::Mis => Self::Greedy(VertexRule::Independent),
            Problem::FirstFit => Self::Greedy(VertexRule::FirstFit),
            Problem::Matching => Self::Matching { by_weight: false },
            Problem::Mcm if options.phases().0 == 0 => Self::Matching { by_weight: false },
            Problem::Mwm if options.weighted_rounds().count == 0 => {
                Self::Matching { by_weight: true }
            }
            Problem::Linial => Self::Linial,
            _ => Self::Gathering,
        }
    }

    /// The least memory beside the network.
    pub fn bytes(self, shape: NetworkSize) -> u64 {
        match self {
            Self::Greedy(_) => Game::<Greedy>::bytes(shape),
            Self::Matching { .. } => {
                Game::<Matching>::bytes(shape).max(shape.bytes(2 * size_of::<Answer>(), 0))
            }
            Self::Linial => Game::<Linial>::bytes(shape),
            Self::Gathering => farthest::bytes(shape),
        }
    }
}

/// Refuses what a network cannot know: it has ids, ports and weights, and nothing else.
pub fn admit(problem: Problem, options: &Options) -> graphq_base::Result<()> {
    let reason = if problem == Problem::Component {
        "component goes by names or priorities, which a network lacks; use `graphq solve component`"
    } else if problem == Problem::Link {
        "link goes by the sources in names, which a network lacks; use `graphq solve link`"
    } else if options.order == Order::Priority {
        "a network has no priorities; take another order, such as ‹order=degree›"
    } else if options.order == Order::Adaptive {
        "‹order=adaptive› keeps one vertex at a time, by names that a network lacks; use `graphq solve`, \
         or take ‹order=degree›"
    } else if options.is_max_weight {
        "a network has all of its graph's edges; import the graph with ‹max_weight›"
    } else if options.min_weight.is_some() {
        "a network has all of its graph's edges; import the graph with ‹min_weight›"
    } else if options.capacity.is_some() {
        "in a network a vertex takes one partner; use `graphq solve` for ‹capacity›"
    } else {
        return Ok(());
    };
    Err(Error::Usage(reason.into()))
}

impl Simulator {
    /// Solves `problem` in rounds, with the answers of an [`Oracle`](crate::oracle::Oracle).
    ///
    /// The greedy algorithms and `linial` have programs of their own. For the others it gives what
    /// [`Gather`](super::Gather) would, and fails if some vertex's query is over its budget. It
    /// refuses `component`, `link`, the orders `priority` and `adaptive`, thresholds and capacities.
    pub fn solve(
        &self,
        network: &Network,
        problem: Problem,
        options: Options,
    ) -> Result<Run<Answer>, Stop> {
        admit(problem, &options)?;
        let (method, max_degree) = (Method::of(problem, &options), network.max_degree());
        Account { held: 0, limit: self.memory }.hold(method.bytes(network.shape()))?;
        match method {
            Method::Greedy(rule) => self.run(network, &Greedy::new(rule, &options, max_degree)),
            Method::Matching { by_weight } => {
                let Run { outputs, rounds, messages } =
                    self.run(network, &Matching::new(by_weight, &options, max_degree))?;
                let partner = |(node, port): (u32, Option<Port>)| {
                    let far = port.map(|port| network.links(node)[port.0 as usize].node);
                    Answer::Partner(far.map(|far| network.vertex(far)))
                };
                let outputs = network.nodes().zip(outputs).map(partner).collect();
                Ok(Run { outputs, rounds, messages })
            }
            Method::Linial => self.run(network, &Linial::new(max_degree)),
            Method::Gathering => self.gather_in_place(network, problem, options),
        }
    }

    /// Colours paths and rings with 1, 2 and 3, in at most 8 rounds. It refuses any other graph.
    pub fn cole_vishkin(&self, network: &Network) -> Result<Run<Answer>, Stop> {
        if let Some(node) = network.nodes().find(|&node| network.links(node).len() > 2) {
            let (id, degree) = (network.vertex(node).0, network.links(node).len());
            let what = format!("for Cole-Vishkin, the degree of vertex {id}, {degree},");
            return Err(Error::limit(what, 2).into());
        }
        self.run(network, &ColeVishkin)
    }

    /// Colours with 1 to Δ+1: Linial's two rounds, then O(Δ) more.
    pub fn delta_plus_one(&self, network: &Network) -> Result<Run<Answer>, Stop> {
        self.run(network, &DeltaPlusOne::new(network.max_degree()))
    }
}
