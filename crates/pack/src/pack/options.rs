//! How to import, and which options go together.

use std::path::PathBuf;

use super::priorities::Origin;
use super::{BackendKind, Merge};
use graphq_base::limits::Limits;
use graphq_base::output::is_dash;
use graphq_base::{Error, Result};
use graphq_input::{DoubtKind, InputOptions};

/// How to import.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The kind of store.
    pub backend: BackendKind,
    /// Replaces an existing store, once the new one is whole.
    pub force: bool,
    /// The folder for temporary files, by default the store's.
    pub tmp: Option<PathBuf>,
    /// Memory and threads.
    pub limits: Limits,
    /// How to read the inputs.
    pub input: InputOptions,
    /// A table of names and scores, which gives the store an order of its own: higher scores first,
    /// vertices with no score last, and ties by a hash of the name. Each name is a vertex. A store
    /// stands for the table of its scores.
    pub priority: Option<PathBuf>,
    /// Further such tables or stores. A name that comes twice keeps its best score.
    pub more_priorities: Vec<PathBuf>,
    /// The vertices to fix: a list as for [`InputOptions::vertices`], or the rows of `mis` or
    /// `cluster`, of which the kept ones count. They come first in the store's own order, and `mis`
    /// and `cluster` keep them all, even where two are neighbours. Each name is a vertex.
    pub keep: Option<PathBuf>,
    /// [`InputOptions::column`], where that is about `keep`.
    #[doc(hidden)]
    pub keep_column: Option<String>,
    /// The columns of names and of scores in each table of those, as `NAME,SCORE`, by heading or by
    /// number from 1.
    pub priority_columns: Option<String>,
    /// Puts lower scores first.
    pub lowest_first: bool,
    /// Gives the store that order even without scores.
    pub stable: bool,
    /// Reads each row as an item and its groups. Items that share a group are neighbours. It implies
    /// [`stable`](Self::stable).
    pub groups: bool,
    /// Drops lighter edges, and keeps their vertices. Where all weights are 32-bit floats, it is
    /// rounded to one.
    pub min_weight: Option<f64>,
    /// What repeated edges weigh, before any threshold: by default the greatest weight, or the least
    /// of distances.
    pub merge: Option<Merge>,
    /// Takes the weights as distances, of which the lower is the closer. The store records that.
    pub distances: bool,
    /// The threshold for distances, in place of [`min_weight`](Self::min_weight).
    pub max_weight: Option<f64>,
    /// Has the names come back as text, even if all spell integers.
    #[doc(hidden)]
    pub text_names: bool,
    /// Lowers the limits on items and on groups of several, so that a test can meet them.
    #[doc(hidden)]
    pub most_ids: Option<u64>,
}

impl ImportOptions {
    /// Tells the readers what follows for them from the other options.
    pub(crate) fn settle_input(&mut self) {
        self.input.counts_repeats = matches!(self.merge, Some(Merge::Sum | Merge::Mean));
        self.input.allow.extend(self.distances.then_some(DoubtKind::Distances));
        if self.keep.is_some() && self.input.vertices.is_none() && self.input.column.is_some() {
            self.keep_column = self.input.column.take();
        }
    }

    /// The tables and stores that give scores.
    pub(super) fn priorities(&self) -> impl Iterator<Item = &PathBuf> {
        self.priority.iter().chain(&self.more_priorities)
    }

    /// How to read the file of `keep`.
    pub(super) fn keep_input(&self) -> InputOptions {
        let mut input = self.input.clone();
        input.column.clone_from(&self.keep_column);
        input
    }

    /// The threshold among the weights as they are stored.
    pub(super) fn least_stored(&self) -> Option<f64> {
        self.min_weight.or(self.max_weight.map(|weight| -weight))
    }

    /// A setting that is given, and means nothing without weights.
    pub(super) fn setting_for_weights(&self) -> Option<&'static str> {
        let settings = [
            ("min_weight", self.min_weight.is_some()),
            ("max_weight", self.max_weight.is_some()),
            ("distances", self.distances),
            ("merge", self.merge.is_some()),
        ];
        settings.into_iter().find_map(|(name, is_given)| is_given.then_some(name))
    }

    pub(super) fn check(&self, inputs: &[PathBuf], has_scores: bool) -> Result<()> {
        let input = &self.input;
        let for_weights = self.setting_for_weights();
        let for_edges = [
            (for_weights.unwrap_or_default(), for_weights.is_some()),
            ("weight_column", input.weight_column.is_some()),
            ("abs", input.abs),
            ("bipartite", input.bipartite),
            ("type_columns", input.type_columns.is_some()),
        ];
        let reads_stdin = inputs.iter().chain(&input.vertices).any(|path| is_dash(path));
        let piped_tables = self.priorities().chain(&self.keep).filter(|path| is_dash(path)).count();
        let problem = if let Some((name, _)) =
            for_edges.iter().find(|(_, given)| *given && self.groups)
        {
            &format!("‹{name}› is for edges, and does not go with ‹groups›")
        } else if self.priority_columns.is_some() && !has_scores {
            "‹priority_columns› chooses from the table of ‹priority›, which is not given"
        } else if self.priority_columns.as_ref().is_some_and(|pair| !pair.contains(',')) {
            "‹priority_columns› takes two columns, as in ‹priority_columns=id,score›"
        } else if input.column.is_some() && input.vertices.is_none() {
            "‹column› chooses from the table of ‹vertices› or of ‹keep›; the graph's option is ‹columns›"
        } else if self.lowest_first && !has_scores {
            "‹lowest_first› turns the order of the scores; give them with ‹priority›"
        } else if piped_tables + usize::from(reads_stdin) > 1 {
            "the graph and its priorities cannot share standard input, nor can ‹keep›"
        } else if self.min_weight.is_some_and(|weight| !weight.is_finite()) {
            "‹min_weight› must be a finite number"
        } else if self.max_weight.is_some_and(|weight| !weight.is_finite()) {
            "‹max_weight› must be a finite number"
        } else if let Some(name) = for_weights.filter(|_| input.unweighted) {
            &format!("pass either ‹{name}› or ‹unweighted›")
        } else if self.min_weight.is_some() && self.distances {
            "the threshold of ‹distances› is ‹max_weight›, not ‹min_weight›"
        } else if self.max_weight.is_some() && !self.distances {
            "‹max_weight› is the threshold of ‹distances›; pass that too, or take ‹min_weight›"
        } else {
            return Ok(());
        };
        Err(Error::Usage(problem.into()))
    }

    /// The error for a table that has nothing to do with the graph.
    pub(super) fn foreign(&self, origin: Origin, first_name: Option<&str>) -> Error {
        match origin {
            Origin::Keep => self.foreign_fixed(first_name),
            _ => self.foreign_scores(first_name),
        }
    }

    fn foreign_fixed(&self, first_name: Option<&str>) -> Error {
        let file = self.keep.as_deref().map_or("the fixed set".into(), graphq_input::display_name);
        let Some(name) = first_name else {
            return Error::input(
                file,
                None,
                "it names no vertex to keep",
                "list some, or leave out ‹keep›",
            );
        };
        let problem = format!("it has no name that the graph has; its first is {name}");
        let advice = match self.input.bipartite {
            true => "with two id spaces, write its names as L:x and R:x",
            false => "spell the names as the graph does, and import the rows that hold them too",
        };
        Error::input(file, None, problem, advice)
    }

    fn foreign_scores(&self, first_name: Option<&str>) -> Error {
        let path = self.priorities().next().map_or("the priorities".as_ref(), PathBuf::as_path);
        let Some(name) = first_name else {
            let advice = "for an order with no scores, pass ‹stable›";
            return Error::refused(
                path,
                "this table has no rows, and so shares no name with the graph",
                advice,
            );
        };
        let problem = format!("this table shares no name with the graph; its first is {name}");
        let advice = match self.input.bipartite {
            true => "with two id spaces, write its names as L:x and R:x",
            false => {
                "choose its names and scores with ‹priority_columns›, and spell the names as the graph does"
            }
        };
        Error::refused(path, problem, advice)
    }
}
