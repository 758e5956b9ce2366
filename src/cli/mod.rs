//! The command line: arguments in, results on standard output, all else on standard error.

mod arguments;
mod console;
mod editor;
mod fit;
mod printer;
#[cfg(feature = "server")]
mod serve;
mod shell;
mod watch;

use std::io::{ErrorKind as IoErrorKind, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use gradus::{Cancel, ErrorKind, Notation, Options, Program};

use crate::session::{Failure, Reply, json};

use arguments::{Action, Arguments, Format, Generate, Parse, Run};
use console::Console;
use printer::Printer;

pub(crate) fn main() -> ExitCode {
    let action = Arguments::parse().action;
    let shared = action.shared();
    let console = Console::new(shared.is_some_and(|shared| shared.quiet));
    let (format, notation) = shared.map_or((Format::Table, Notation::default()), |shared| {
        (shared.printed_format(), shared.notation())
    });
    let mut printer = Printer::new(format, notation, console);
    match perform(&action, &mut printer).and_then(|code| Ok(printer.flush().map(|()| code)?)) {
        Ok(code) => code,
        Err(Failure::Output(error)) if error.kind() == IoErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(failure) => {
            printer.console.failure(&failure);
            if format == Format::Json {
                // The cause has been reported, whether or not this can be written.
                let _ =
                    writeln!(printer, "{}", json::failure(&failure)).and_then(|()| printer.flush());
            }
            ExitCode::from(match failure {
                Failure::Usage(_) => 2,
                _ if failure.is(ErrorKind::Limit) => 3,
                _ => 1,
            })
        }
    }
}

/// The combinations of arguments that `clap` cannot refuse by itself.
fn misuse(action: &Action) -> Option<&'static str> {
    let shared = action.shared()?;
    if shared.printed_format() != shared.format
        && !matches!(action, Action::Run(Run { out: Some(_), .. }))
    {
        return Some("only `gradus run --out DIR` has the format `parquet`");
    }
    match action {
        Action::Why { .. } => None,
        _ if shared.format == Format::Dot => Some("only `gradus why` has the format `dot`"),
        _ if !shared.reads_stdin() => None,
        Action::Shell(_) => {
            Some("the shell reads its commands from standard input, so facts cannot come from it")
        }
        Action::Run(Run { watch: true, .. }) => {
            Some("--watch reads the facts again, so they cannot come from standard input")
        }
        Action::Parse(Parse { sentences: Some(file), .. }) if file == "-" => {
            Some("standard input cannot supply both facts and sentences")
        }
        _ => None,
    }
}

fn perform(action: &Action, printer: &mut Printer) -> Result<ExitCode, Failure> {
    if let Some(message) = misuse(action) {
        return Err(Failure::Usage(message.to_owned()));
    }
    let cancel = Cancel::new();
    let options = action.shared().map_or_else(Options::new, |shared| {
        printer.console.listen(shared.options(), shared.profile).cancel_with(&cancel)
    });
    match action {
        Action::Run(run) if run.watch => watch::watch(run, &options, printer)?,
        Action::Run(arguments) => run(arguments, options, printer)?,
        Action::Query { shared, goal, top: Some(top), per } => {
            let per: Vec<&str> = per.iter().map(|name| name.trim()).collect();
            printer.reply(&Reply::Answers(
                Program::open(&shared.program)?.query_per(goal, *top, &per, &options)?,
            ))?
        }
        Action::Query { shared, goal, top: None, .. } => printer
            .reply(&Reply::Answers(Program::open(&shared.program)?.query(goal, None, &options)?))?,
        Action::Why { shared, atom, top } => printer
            .reply(&Reply::Proofs(Program::open(&shared.program)?.why(atom, *top, &options)?))?,
        Action::Chain { shared, goal } => {
            printer.chain(&Program::open(&shared.program)?.chain(goal.as_deref(), &options)?)?
        }
        Action::Parse(arguments) => parse(arguments, &options, printer)?,
        Action::Generate(Generate { shared, symbol, top }) => printer.generated(
            &Program::open(&shared.program)?.generate(symbol.as_deref(), *top, &options)?,
        )?,
        Action::Sensitivity { shared, atom } => {
            printer.sensitivity(&Program::open(&shared.program)?.sensitivity(atom, &options)?)?
        }
        Action::Score(judged) => printer
            .score(&Program::open(&judged.shared.program)?.score(&judged.examples(), &options)?)?,
        Action::Fit(arguments) => return fit::fit(arguments, &options, &cancel, printer),
        Action::Check { shared, plan } => {
            let text = Program::open(&shared.program)?.plan(&options)?;
            printer.checked(plan.then_some(&text))?;
        }
        Action::Shell(live) => return shell::shell(live, &options, &cancel, printer),
        #[cfg(feature = "server")]
        Action::Serve(arguments) => serve::serve(arguments, options, &cancel, printer)?,
        Action::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "gradus", &mut script);
            printer.write_all(&script)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn run(arguments: &Run, mut options: Options, printer: &mut Printer) -> Result<(), Failure> {
    if let Some((hosts, process)) = arguments.hosts.as_ref().zip(arguments.process) {
        options = options.hosts(hosts, process);
        if arguments.summary && arguments.out.is_none() {
            options = options.only_totals();
        }
    }
    let solution = Program::open(&arguments.shared.program)?.run(&options.only_outputs())?;
    if arguments.process.is_some_and(|process| process > 0) {
        printer.console.note("done; process 0 has the results");
    } else {
        arguments.out.iter().try_for_each(|folder| match arguments.shared.format {
            #[cfg(feature = "parquet")]
            Format::Parquet => solution.save_parquet(folder, printer.notation),
            _ => solution.save_as(folder, printer.notation),
        })?;
        printer.results(arguments, &solution.outputs(), solution.answers())?;
    }
    // The process is about to end, which frees a large model faster than dropping it.
    std::mem::forget(solution);
    Ok(())
}

fn parse(arguments: &Parse, options: &Options, printer: &mut Printer) -> Result<(), Failure> {
    let program = Program::open(&arguments.shared.program)?;
    let sentences = match &arguments.sentences {
        Some(file) => {
            Program::read_sentences(Some(file.as_path()).filter(|&file| file != "-"), options)?
        }
        None if arguments.words.is_empty() => Vec::new(),
        None => vec![arguments.words.join(" ")],
    };
    if sentences.is_empty() && arguments.sentences.is_some() {
        printer.console.note("the file has no sentences");
        return Ok(());
    }
    let sentences: Vec<&str> = sentences.iter().map(String::as_str).collect();
    let parses = program.parse_sentences_with(&sentences, &arguments.parsing(), options)?;
    Ok(printer.sentences(parses, arguments.draw)?)
}
