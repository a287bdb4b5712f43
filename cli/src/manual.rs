//! The list of commands in `--help`, shell completions and man pages.

use std::path::Path;

use clap::Command;
use clap_complete::Shell;
use eyre::{Result, WrapErr};

use crate::output;

/// The commands, by who uses them.
const GROUPS: [(&str, &[&str]); 6] = [
    ("For a rally's organiser", &["demo", "rally", "doctor", "serve", "backup", "restore", "ipfs"]),
    ("For a creator of plain drops", &["setup", "deploy", "drop", "ticket", "pass", "attest", "seal", "relay"]),
    ("For a claimant", &["claim", "unlock"]),
    ("For whoever checks or builds on claims", &["claims", "audit", "sources"]),
    ("For a researcher, with no chain", &["keys", "area", "statement", "prove", "verify", "verifier"]),
    ("For your shell", &["completions"]),
];

/// clap lists commands under one heading only, so the list is written into its template.
pub(crate) fn with_grouped_help(command: Command) -> Command {
    let styles = command.get_styles();
    let (header, literal) = (styles.get_header(), styles.get_literal());
    let mut list = String::new();
    for (heading, names) in GROUPS {
        list += &format!("{header}{heading}:{header:#}\n");
        for child in names.iter().filter_map(|name| command.find_subcommand(name)) {
            let about = child.get_about().map(ToString::to_string).unwrap_or_default();
            list += &format!("  {literal}{:11}{literal:#}  {about}\n", child.get_name());
        }
        list.push('\n');
    }
    let template = format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{list}{header}Options:{header:#}\n{{options}}{{after-help}}"
    );
    command.help_template(template)
}

pub(crate) fn completions(mut command: Command, shell: Shell) -> Result<()> {
    // The script goes to a buffer first, since the generator would panic on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "geoclaim", &mut script);
    output::line(String::from_utf8_lossy(&script).trim_end())
}

pub(crate) fn man_pages(command: Command, folder: &Path) -> Result<()> {
    let written = std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(command, folder));
    written.wrap_err_with(|| format!("cannot write to {}", folder.display()))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    fn summaries(command: &clap::Command) -> Vec<Option<String>> {
        let children = command.get_subcommands().filter(|child| child.get_name() != "help");
        children.flat_map(summaries).chain([command.get_about().map(ToString::to_string)]).collect()
    }

    /// If a struct of deferred flags had a doc comment, clap would use it in place of the command's summary.
    #[test]
    fn a_command_keeps_its_summary_when_its_flags_are_built() {
        let mut command = crate::Cli::command();
        let before = summaries(&command);
        command.build();
        assert_eq!(summaries(&command), before);
    }

    #[test]
    fn each_command_is_in_one_group() {
        let command = crate::Cli::command();
        let mut all: Vec<_> =
            command.get_subcommands().filter(|it| !it.is_hide_set()).map(|it| it.get_name()).collect();
        let mut grouped = super::GROUPS.map(|(_, names)| names).concat();
        all.sort_unstable();
        grouped.sort_unstable();
        assert_eq!(grouped, all);
    }
}
