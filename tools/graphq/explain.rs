//! `graphq explain`.

use std::path::PathBuf;
use std::process::ExitCode;

use graphq::base::output::Output;
use graphq::base::quote;
use graphq::batch::{Query, Settings, Status};
use graphq::jobs::explain::{Explanation, Extent, Format};
use graphq::{Error, Result};

use crate::arguments::{SolutionArguments, StoreArguments};

/// The least that an explanation holds, for one query and its record.
const EXPLAIN_MEMORY: u64 = 3 << 20;

/// Show why one answer is what it is: the decisions that it rests on, and their cost
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  graphq explain mis 42
  graphq explain matching 'Jean Valjean' -o why.svg
  graphq explain first-fit 42 --max-decisions 200 --format dot | dot -Tpdf > why.pdf")]
pub struct Explain {
    /// One query: its kind and its vertices, or all of it as one line
    #[arg(required = true, value_name = "QUERY", allow_negative_numbers = true)]
    query: Vec<String>,

    /// How it is written [default: what FILE's extension says, else text]
    #[arg(long, value_enum)]
    format: Option<Format>,

    /// Write to FILE, not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    extent: Extent,

    #[command(flatten)]
    solution: SolutionArguments,

    #[command(flatten)]
    store: StoreArguments,
}

impl Explain {
    pub fn run(self) -> Result<ExitCode> {
        let line = self.line();
        let refusal = |problem| {
            Error::Usage(format!(
                "{:?} is no query: {problem}; give one, as in `graphq explain mis 42`",
                self.query.join(" ")
            ))
        };
        let query = Query::parse(&line, None).ok_or_else(|| refusal("it is blank"))?;
        query.kind.map_err(refusal)?;
        let settings = Settings {
            options: self.solution.options(),
            budget_is_set: self.solution.max_probes.is_some(),
            ask: None,
        };
        let format = self.format()?;
        let job = self.store.open(EXPLAIN_MEMORY)?;
        let output = Output::create(self.output.as_deref(), &[&self.store.store])?;
        let explanation = Explanation::of(&job, &query, &settings, self.extent)?;
        output.finish_with(explanation.render(format).as_bytes())?;
        Ok(ExitCode::from(if explanation.status == Status::Ok { 0 } else { 3 }))
    }

    /// The shell has parted the names already, so each stays whole, unless it is quoted as JSON.
    fn line(&self) -> Vec<u8> {
        let mut line = self.query[0].clone().into_bytes();
        for word in &self.query[1..] {
            let name = serde_json::from_str(word).unwrap_or_else(|_| word.clone());
            line.push(b' ');
            quote::json_string(&mut line, name.as_bytes());
        }
        line
    }

    fn format(&self) -> Result<Format> {
        let extension = self
            .output
            .as_ref()
            .and_then(|path| path.extension())
            .map(|text| text.to_ascii_lowercase());
        match (self.format, extension.as_ref().and_then(|text| text.to_str())) {
            (Some(format), _) => Ok(format),
            (_, Some("svg")) => Ok(Format::Svg),
            (_, Some("dot" | "gv")) => Ok(Format::Dot),
            (_, Some(other @ ("png" | "jpg" | "jpeg" | "gif" | "pdf"))) => Err(Error::Usage(
                format!("explain writes no {other}; write a .svg, or a .dot for `dot -T{other}`"),
            )),
            _ => Ok(Format::Text),
        }
    }
}
