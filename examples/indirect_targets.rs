//! Lists the calls that have several callees, or unknown ones.

use std::process::ExitCode;
use tig_pta::{Analyzer, Answer, Error};

fn list(inputs: impl Iterator<Item = std::ffi::OsString>) -> Result<(), Error> {
    let program = Analyzer::new("andersen")?.solve(inputs)?;
    for call in program.calls()? {
        let place = call.location.map_or(call.function.to_owned(), |at| at.to_string());
        match call.answer {
            Answer::Known(callees) if callees.iter().count() > 1 => {
                let names: Vec<_> = callees.iter().map(|callee| callee.name).collect();
                println!("{place}: {}", names.join(", "));
            }
            Answer::Unknown { cause, .. } => println!("{place}: unknown ({cause})"),
            Answer::Known(_) | Answer::Unreachable => {}
        }
    }
    program.assumptions().for_each(|text| println!("assumes: {text}"));
    Ok(())
}

fn main() -> ExitCode {
    list(std::env::args_os().skip(1)).map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
