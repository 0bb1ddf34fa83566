//! The `focalis` command.

mod allocator;
mod args;
mod explain;
mod huge_pages;
mod logging;
mod purge;
mod render;
mod serve;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use focalis_proxy::{Config, Flags};

use crate::args::{Arguments, Command};

fn main() -> ExitCode {
    match run(Arguments::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("focalis: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Serve(flags) => serve::run(*flags)?,
        Command::Render(arguments) => render::run(&arguments)?,
        Command::Purge(arguments) => purge::run(arguments)?,
        Command::Sign(arguments) => {
            let mut flags = Flags::default();
            (flags.config, flags.sign_keys) = (arguments.config, arguments.sign_key);
            println!("{}", Config::load(&flags)?.sign(&arguments.url, arguments.expires)?);
        }
        Command::Check(flags) => {
            let Some(file) = &flags.config else {
                anyhow::bail!("name the file to check with --config FILE")
            };
            let config = Config::load(&flags)?;
            let routes = config.check()?;
            config.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
            println!(
                "{} is valid, with {routes} route{}",
                file.display(),
                if routes == 1 { "" } else { "s" }
            );
        }
        Command::Explain(arguments) => explain::run(&arguments)?,
        Command::Completions { shell } => {
            clap_complete::generate(
                shell,
                &mut Arguments::command(),
                "focalis",
                &mut std::io::stdout(),
            );
        }
    }
    Ok(())
}
