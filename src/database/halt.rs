//! Runs a job, and puts into words why it halted.

use crate::check::Kinds;
use crate::check::program::{Body, Checked, ClauseId};
use crate::dataflow::{Halt, Job, Outcome};
use crate::diagnostic::Category;
use crate::diagnostic::{Diagnostic, Error, ErrorKind};
use crate::plan::step::StepId;
use crate::value::compound::{TOO_DEEP, TOO_LARGE};
use crate::value::function::{ARITHMETIC_ON, abridged};
use crate::value::word::Word;

use super::Database;
use super::inputs::{DERIVE_LESS, Files, too_many_tuples};
use super::survey::TextPlaces;

impl Database {
    /// `program` names the clauses of the job, if the model's own does not.
    pub(crate) fn run(&mut self, job: Job, program: Option<&Checked>) -> Result<Outcome, Error> {
        let places = self.incoming_texts(&job, program.unwrap_or(&self.program));
        let is_change = matches!(job, Job::Change(_));
        if is_change {
            self.options.cancel.poll();
        }
        let mut outcome =
            self.engine.run(job, &|tuples, rounds| self.options.pulse(tuples, rounds))?;
        if is_change {
            self.report_profile(program)?;
        }
        if let Some(Halt::Tuples(step)) = outcome.halt {
            return Err(self.filled(program, step)?);
        }
        let program = program.unwrap_or(&self.program);
        Err(match outcome.halt.take() {
            None => return Ok(outcome),
            Some(Halt::Fault { step, registers, fault }) => {
                let error = self.fault(program, step, &registers, fault, places);
                if [TOO_DEEP, TOO_LARGE].iter().any(|limit| error.message().starts_with(limit)) {
                    Error::new(
                        ErrorKind::Limit,
                        error.with_hint(
                            "bound the recursion that builds it, as with `length(L) < 100`",
                        ),
                    )
                } else {
                    error.in_category(Category::Evaluation).into()
                }
            }
            Some(Halt::Tuples(_)) => too_many_tuples(self.options.max_tuples),
            Some(Halt::Rounds(clause)) => {
                Error::new(ErrorKind::Limit, self.runaway(program, clause))
            }
            Some(Halt::Elsewhere) => Error::peer_stopped(),
            Some(Halt::Cancelled) => Error::cancelled(),
        })
    }

    /// The error for the limit on tuples, with the clause that gave the most.
    fn filled(&mut self, program: Option<&Checked>, step: Option<StepId>) -> Result<Error, Error> {
        let (limit, profiles) = (self.options.max_tuples, self.profile(program)?);
        let program = program.unwrap_or(&self.program);
        let gains = profiles.iter().map(|(id, it)| (it.tuples + it.helper_tuples, *id));
        let most = gains.max().filter(|&(gain, _)| gain > 0).map(|(_, id)| id);
        let id = step.and_then(|step| self.user_of(program, step)).or(most);
        let Some(clause) = id.and_then(|id| self.origin(program, id)) else {
            return Ok(too_many_tuples(limit));
        };
        let message =
            format!("stopped at the limit of {limit} tuples, filled by {}", clause.title());
        Ok(Error::new(
            ErrorKind::Limit,
            clause.body.source.error(clause.span, message).with_hint(DERIVE_LESS),
        ))
    }

    /// The texts that a job states from files, in columns that clauses compute with. The tables
    /// cannot tell their lines: a run keeps none, and an update that fails is undone.
    fn incoming_texts(&self, job: &Job, program: &Checked) -> TextPlaces {
        let mut places = TextPlaces::default();
        let Job::Change(change) = job else { return places };
        let mut columns = None;
        for (table, facts) in change.facts.iter().filter(|(_, facts)| facts.file != Files::NONE) {
            let columns = columns.get_or_insert_with(|| {
                let mut columns = program.operand_columns(program.written().map(|(.., body)| body));
                columns.sort_unstable();
                columns
            });
            let Some(relation) = self.plan.table(*table).role.owner() else { continue };
            let own = &columns[columns.partition_point(|column| column.0 < relation)..];
            for &column in own.iter().take_while(|column| column.0 == relation) {
                // The survey before a load has found which columns hold text.
                let lacks_text = self.kinds.get(relation, column.1).add(Kinds::of(true));
                if !(change.purpose.is_load() && lacks_text) {
                    places.note(column, facts.iter(), self.engine.dictionary());
                }
            }
        }
        places
    }

    /// Where a file states the text that a body failed to compute with.
    fn place_of_text(
        &self,
        program: &Checked,
        body: &Body,
        cause: &str,
        mut places: TextPlaces,
    ) -> Option<String> {
        let (cause, dictionary) = (cause.strip_prefix(ARITHMETIC_ON)?, self.engine.dictionary());
        let columns = program.operand_columns([body].into_iter());
        for &column in &columns {
            let table = self.plan.facts_of(self.plan.table_of(column.0)?);
            let shares = self.engine.shares(table).filter(|share| share.stated() > 0);
            let stated = shares
                .flat_map(|share| share.rows().map(|row| (share.tuple(row), share.statement(row))));
            places.note(column, stated, dictionary);
        }
        // The cause reads as "the text T in `sum`", or as "text in `T + 1`".
        let (before, after) = cause.rsplit_once(" in `")?;
        let is_named = |text: &str| match before.strip_prefix(" the text ") {
            Some(named) => named == text,
            None => after.match_indices(text).any(|(at, _)| {
                (at == 0 || after[..at].ends_with([' ', '(']))
                    && after[at + text.len()..].starts_with([' ', ',', ')', '`'])
            }),
        };
        let found = places.0.iter().filter_map(|((column, word), statement)| {
            let text = abridged(&dictionary.value(*word));
            let file = self.files.name(statement.file)?;
            (columns.contains(column) && is_named(&text)).then_some((file, statement.line, text))
        });
        found.min().map(|(file, line, text)| format!("{text} is stated at {file}:{line}"))
    }

    fn fault(
        &self,
        program: &Checked,
        step: StepId,
        registers: &[Word],
        fault: Word,
        places: TextPlaces,
    ) -> Diagnostic {
        let dictionary = self.engine.dictionary();
        let cause = crate::value::function::plain(&dictionary.value(fault));
        let last = self.plan.step(step).last.as_ref().expect("only a last step reports a fault");
        let clause = &program.clauses[&last.clause];
        let sound =
            last.variables.iter().filter(|(_, register)| !registers[register.index()].is_fault());
        let bindings: Vec<String> = sound
            .map(|(var, register)| {
                format!(
                    "{} = {}",
                    clause.body.variables[var.index()],
                    abridged(&dictionary.value(registers[register.index()]))
                )
            })
            .collect();
        let with = if bindings.is_empty() {
            String::new()
        } else {
            format!(", where {}", bindings.join(", "))
        };
        let error =
            clause.body.source.error(clause.span, format!("{cause}, in {}{with}", clause.title()));
        let hint = "if such values are expected, add a constraint that rejects them";
        match self.place_of_text(program, &clause.body, &cause, places) {
            Some(place) => error.with_hint(format!("{place}; {hint}")),
            None => error.with_hint(hint),
        }
    }

    fn runaway(&self, program: &Checked, clause: ClauseId) -> Diagnostic {
        let (clause, limit) = (&program.clauses[&clause], self.options.max_rounds);
        let message = format!(
            "stopped at the limit of {limit} rounds: {} is still inventing values",
            clause.title()
        );
        clause
            .body
            .source
            .error(clause.span, message)
            .with_hint("bound the value with a comparison, or raise --max-rounds")
    }
}
