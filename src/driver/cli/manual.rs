//! The `completions` and `man` commands, which are made from the other commands' own flags.

use super::arguments::{self, Arguments};
use super::{Failure, SUBCOMMANDS, Status, output};
use crate::clients::QUERIES;
use crate::driver::analyses;
use crate::report::Format;
use clap::builder::PossibleValuesParser;
use clap::{Arg, Command, CommandFactory, ValueHint, value_parser};
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};
use std::io::{self, Write};

const ENVIRONMENT: &str = "\
TIG_PTA_CLANG  the clang that compiles sources
TIG_PTA_CACHE  where the bitcode of compile_commands.json is kept
JAVA_HOME      the JDK, if there is no --jdk
NO_COLOR       turns off the styles of --help; reports have none";

pub fn completions_command() -> Command {
    Command::new("tig-pta completions")
        .about("Print the completions for a shell")
        .after_help("Example:\n  tig-pta completions bash > ~/.local/share/bash-completion/completions/tig-pta")
        .arg(Arg::new("SHELL").required(true).value_parser(value_parser!(Shell)))
}

pub fn page_command() -> Command {
    Command::new("tig-pta man")
        .about("Print the man page")
        .after_help("Example:\n  tig-pta man > ~/.local/share/man/man1/tig-pta.1")
}

pub fn print_completions() -> Result<u8, Failure> {
    let matches = super::parse(completions_command(), std::env::args_os().skip(1))?;
    if let Some(&shell) = matches.as_ref().and_then(|it| it.get_one::<Shell>("SHELL")) {
        let others =
            SUBCOMMANDS.map(|(name, command, _)| command().name(name).mut_args(with_values));
        let mut command = Arguments::command().mut_args(with_values).subcommands(others);
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut command, "tig-pta", &mut script);
        // For bash, clap_complete spells the hyphen of our name in two ways that must agree.
        let script = String::from_utf8_lossy(&script).replace("tig__subcmd__pta", "tig__pta");
        output::print(|out| out.write_all(script.as_bytes()))?;
    }
    Ok(Status::Answered as u8)
}

/// These flags have parsers of our own, whose values clap cannot see.
fn with_values(flag: Arg) -> Arg {
    let values: Vec<_> = match flag.get_id().as_str() {
        "analysis" => analyses::all().map(|it| it.name).collect(),
        "query" => QUERIES.iter().map(|query| query.name).collect(),
        "format" if flag.get_possible_values().is_empty() => Format::ALL.map(Format::name).into(),
        "inputs" => return flag.value_hint(ValueHint::AnyPath),
        _ => return flag,
    };
    flag.value_parser(PossibleValuesParser::new(values))
}

pub fn print_page() -> Result<u8, Failure> {
    if super::parse(page_command(), std::env::args_os().skip(1))?.is_some() {
        output::print(write_page)?;
    }
    Ok(Status::Answered as u8)
}

fn write_page(out: &mut impl Write) -> io::Result<()> {
    let mut command = Arguments::command();
    let usage = command.render_usage().to_string().replacen("Usage:", "", 1);
    let page = Man::new(command);
    page.render_title(out)?;
    page.render_name_section(out)?;
    verbatim("SYNOPSIS", usage.lines().map(str::trim), out)?;
    page.render_options_section(out)?;
    for section in arguments::epilogue().split("\n\n") {
        match section.split_once(":\n") {
            Some((title, lines)) => verbatim(&title.to_uppercase(), lines.lines(), out)?,
            None => Roff::new().control("PP", []).text([roman(section)]).to_writer(out)?,
        }
    }
    verbatim("ENVIRONMENT", ENVIRONMENT.lines(), out)?;
    let shared: Vec<_> =
        Arguments::command().get_arguments().map(|it| it.get_help().cloned()).collect();
    for (name, command, _) in SUBCOMMANDS {
        let is_shared = |flag: &Arg| shared.contains(&flag.get_help().cloned());
        let own = command().mut_args(|flag| if is_shared(&flag) { flag.hide(true) } else { flag });
        let help = own.disable_help_flag(true).render_help().to_string();
        verbatim(&format!("TIG-PTA {}", name.to_uppercase()), help.lines(), out)?;
    }
    Ok(())
}

fn verbatim<'a>(
    title: &str,
    lines: impl Iterator<Item = &'a str>,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut section = Roff::new();
    section.control("SH", [title]).control("nf", []);
    for line in lines {
        section.text([roman(line)]);
    }
    section.control("fi", []).to_writer(out)
}
