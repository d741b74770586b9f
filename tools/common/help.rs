//! The help of a command, for a shell and for `man`.

use std::path::{Path, PathBuf};

use graphq::{Error, Output, Result};

/// Print a script that completes this command in a shell
#[derive(clap::Args)]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self, mut command: clap::Command) -> Result<()> {
        let (name, mut script) = (command.get_name().to_owned(), Vec::new());
        clap_complete::generate(self.shell, &mut command, name, &mut script);
        Output::create(None, &[])?.finish_with(&script)
    }
}

/// Write a man page for this command, and one for each subcommand
#[derive(clap::Args)]
pub struct Man {
    /// The folder for the pages, such as ~/.local/share/man/man1
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Man {
    pub fn run(self, command: clap::Command) -> Result<()> {
        let mut command = command.disable_help_subcommand(true);
        command.build();
        std::fs::create_dir_all(&self.folder).map_err(failure(&self.folder))?;
        let source = command.render_version();
        for one in std::iter::once(&command).chain(command.get_subcommands()) {
            let page = clap_mangen::Man::new(one.clone()).source(source.trim());
            let (path, mut text) = (self.folder.join(page.get_filename()), Vec::new());
            page.render(&mut text).map_err(failure(&path))?;
            // The examples come last, and must keep their lines.
            let text = String::from_utf8_lossy(&text).replace(".SH EXTRA\n", ".SH NOTES\n.nf\n");
            Output::create(Some(&path), &[])?.finish_with(text.as_bytes())?;
        }
        Ok(())
    }
}

fn failure(path: &Path) -> impl FnOnce(std::io::Error) -> Error {
    move |error| Error::Other(format!("cannot write {}: {error}", path.display()).into())
}
