//! All that orders the vertices, read before the graph: it is the smaller input, and a fault in it
//! should show at once.

use super::table::{Origin, ScoreSink, ScoreTable, read_score_table};
use crate::pack::convert::Sources;
use crate::pack::plan::Plan;
use graphq_base::Result;
use graphq_input::roles::{kept, scores};
use graphq_input::{Resources, judge};

/// Fills a sink, and says what it found.
pub(crate) type Fill<'a> = Box<dyn FnOnce(&Resources, &mut ScoreSink) -> Result<String> + 'a>;

/// What a program gives in place of files.
#[derive(Default)]
pub(crate) struct InMemory<'a> {
    pub scores: Option<Fill<'a>>,
    pub fixed: Option<Fill<'a>>,
}

/// Gives the scores and the fixed vertices, if there are any to read, and what was found.
pub(in crate::pack) fn read_all(
    sources: &Sources,
    in_memory: InMemory,
    resources: &Resources,
    plan: &Plan,
) -> Result<(Option<ScoreTable>, String)> {
    let (options, mut table, mut found) = (&sources.options, ScoreTable::default(), Vec::new());
    let mut tell = |lines: String| judge(&lines, &options.input).map(|lines| found.push(lines));
    if in_memory.scores.is_some() || sources.has_scores() {
        let mut sink = ScoreSink::new(Origin::Scores, plan);
        for path in &sources.score_tables {
            let scores = scores::open(path, &options.input, resources)?;
            tell(read_score_table(scores, options, resources, &mut sink)?)?;
        }
        in_memory.scores.map(|fill| tell(fill(resources, &mut sink)?)).transpose()?;
        sources.read_scores(resources, &mut sink)?;
        sink.finish(&mut table)?;
    }
    if sources.has_fixed() {
        let mut sink = ScoreSink::new(Origin::Inherited, plan);
        sources.read_fixed(resources, &mut sink)?;
        sink.finish(&mut table)?;
    }
    if in_memory.fixed.is_some() || options.keep.is_some() {
        let mut sink = ScoreSink::new(Origin::Keep, plan);
        if let Some(path) = &options.keep {
            let add = &mut |name: &[u8]| sink.add(name, None);
            let input = (&options.keep_input(), options.input.column.as_deref());
            tell(kept::read(path, input, resources, add)?)?;
        }
        in_memory.fixed.map(|fill| tell(fill(resources, &mut sink)?)).transpose()?;
        sink.finish(&mut table)?;
    }
    let lines = Vec::from_iter(found.iter().flat_map(|lines| lines.lines()));
    Ok(((!table.origins.is_empty()).then_some(table), lines.join("\n")))
}
