//! Runs a job, and puts into words why it halted or what it warns of.

use crate::check::program::{Checked, ClauseId, RelationId};
use crate::dataflow::{Halt, Job, Outcome};
use crate::diagnostic::{Diagnostic, Error, ErrorKind};
use crate::function::abridged;
use crate::plan::step::StepId;
use crate::word::Word;

use super::Model;

pub(super) fn too_many_tuples(limit: u64) -> Error {
    let error = Diagnostic::error(format!("stopped at the limit of {limit} tuples"));
    Error::new(
        ErrorKind::Limit,
        error.with_hint("raise --max-tuples, or derive less, as with a threshold"),
    )
}

impl Model {
    /// `program` names the clauses of the job, if the model's own does not.
    pub(super) fn run(&mut self, job: Job, program: Option<&Checked>) -> Result<Outcome, Error> {
        let mut outcome =
            self.engine.run(job, &|tuples, rounds| self.options.pulse(tuples, rounds))?;
        let program = program.unwrap_or(&self.program);
        Err(match outcome.halt.take() {
            None => return Ok(outcome),
            Some(Halt::Fault { step, registers, fault }) => {
                self.fault(program, step, &registers, fault).into()
            }
            Some(Halt::Tuples) => too_many_tuples(self.options.max_tuples),
            Some(Halt::Rounds(clause)) => {
                Error::new(ErrorKind::Limit, self.runaway(program, clause))
            }
            Some(Halt::Elsewhere) => Error::peer_stopped(),
            Some(Halt::Cancelled) => {
                Error::new(ErrorKind::Cancelled, Diagnostic::error("cancelled"))
            }
        })
    }

    fn fault(
        &self,
        program: &Checked,
        step: StepId,
        registers: &[Word],
        fault: Word,
    ) -> Diagnostic {
        let dictionary = self.engine.dictionary();
        let cause = crate::function::plain(&dictionary.value(fault));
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
        error.with_hint("if such values are expected, add a constraint that rejects them")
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

    pub(super) fn warn_of_underflow(&mut self, outcome: &Outcome) {
        let mut floored: Vec<RelationId> =
            outcome.floored.iter().filter_map(|&table| self.plan.table(table).relation()).collect();
        floored.sort_unstable();
        floored.retain(|&relation| self.warned.insert(relation));
        let names: Vec<&str> =
            floored.iter().map(|&relation| &*self.program.relation(relation).name).collect();
        if !names.is_empty() {
            let message = format!(
                "underflow: some degrees of `{}` are too small for a 64-bit float, and are held at {:e}",
                names.join("`, `"),
                f64::MIN_POSITIVE
            );
            let hint = "they no longer rank the tuples; a threshold would leave them out";
            self.options.warn([&Diagnostic::warning(message).with_hint(hint)]);
        }
    }
}
