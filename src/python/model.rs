//! A live model, which Python's threads use in turn.

use std::path::PathBuf;
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread::{self, ThreadId};

use gradus::{Degree, Error, Value};
use pyo3::prelude::*;

use super::call::{Failure, Listener, PATIENCE, call, is_interrupted, lock, warn};
use super::fit::{self, Examples, Fitting};
use super::frame::Frame;
use super::program::{Form, Goal, Program, Wanted, sizes};
use super::records::{self, Record, Records};
use super::update::{Changes, Update, by_argument};
use super::value::{Given, measures, values};

#[pyclass(frozen, module = "gradus._native")]
pub(super) struct Model {
    slot: Mutex<Slot>,
    returned: Condvar,
    listener: Listener,
    /// The process that has the workers.
    process: u32,
}

/// A tuple, with its degree at the baseline and now.
type Moved = (Vec<Value>, Degree, Degree);

enum Slot {
    Idle(Box<gradus::Model>),
    Lent(ThreadId),
    Closed,
    /// A call has panicked, so the model may be half changed.
    Lost,
}

/// Puts something back into the slot, however the loan ends.
struct Loan<'a>(&'a Model, Slot);

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        *lock(&self.0.slot) = std::mem::replace(&mut self.1, Slot::Lost);
        self.0.returned.notify_all();
    }
}

fn closed(message: &str) -> Failure {
    Failure::Own("Closed", message.to_owned())
}

impl Model {
    fn is_forked(&self) -> bool {
        self.process != std::process::id()
    }

    /// Waits for this thread's turn, and takes what the slot holds.
    fn borrow(&self) -> Result<Slot, Failure> {
        if self.is_forked() {
            return Err(closed(
                "a model cannot be used after a fork, since its threads stay in the parent; \
                 make a new one in this process",
            ));
        }
        let me = thread::current().id();
        loop {
            let is_taken = |slot: &mut Slot| matches!(slot, Slot::Lent(user) if *user != me);
            let waited = self.returned.wait_timeout_while(lock(&self.slot), PATIENCE, is_taken);
            let (mut slot, _) = waited.unwrap_or_else(PoisonError::into_inner);
            match *slot {
                Slot::Lent(user) if user == me => {
                    let message = "a model cannot be used from within one of its own calls";
                    return Err(Failure::Own("Argument", message.to_owned()));
                }
                Slot::Lent(_) => drop(slot),
                _ => return Ok(std::mem::replace(&mut slot, Slot::Lent(me))),
            }
            if is_interrupted() {
                return Err(Failure::Own("Cancelled", "cancelled".to_owned()));
            }
        }
    }

    pub(super) fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut gradus::Model) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let mut warnings = Vec::new();
        let outcome = call(py, || {
            let (slot, mut loan) = (self.borrow()?, Loan(self, Slot::Lost));
            let mut model = match slot {
                Slot::Idle(model) => model,
                Slot::Closed => {
                    loan.1 = Slot::Closed;
                    return Err(closed("the model is closed"));
                }
                _ => return Err(closed("the model was lost in an earlier failure")),
            };
            self.listener.cancel.reset();
            let outcome = work(&mut model);
            (loan.1, warnings) = (Slot::Idle(model), self.listener.take_warnings());
            Ok(outcome?)
        });
        warn(py, &warnings)?;
        outcome
    }
}

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python<'_>, program: &Program) -> PyResult<Model> {
        let listener = Listener::new();
        let model = program.with(py, &listener, |it, options| gradus::Model::load(it, &options))?;
        let slot = Mutex::new(Slot::Idle(Box::new(model)));
        Ok(Model { slot, returned: Condvar::new(), listener, process: std::process::id() })
    }

    fn close(&self, py: Python<'_>) -> PyResult<()> {
        if self.is_forked() {
            return Ok(());
        }
        call(py, || {
            let (slot, _loan) = (self.borrow()?, Loan(self, Slot::Closed));
            drop(slot);
            Ok(())
        })
    }

    fn cancel(&self) {
        self.listener.cancel.cancel();
    }

    fn update(&self, py: Python<'_>, update: &Update, most: Option<usize>) -> PyResult<Changes> {
        self.with(py, |model| {
            let update = most.into_iter().fold(update.0.clone(), gradus::Update::max_changes);
            Ok(Changes::new(model.update(&update)?, model))
        })
    }

    fn effects<'py>(&self, py: Python<'py>, update: &Update) -> Records<'py> {
        let effects = self.with(py, |model| model.effects(&update.0))?;
        effects.iter().filter_map(|effect| records::effect(py, effect).transpose()).collect()
    }

    fn reload(&self, py: Python<'_>, program: &Program, most: Option<usize>) -> PyResult<Changes> {
        self.with(py, |model| Ok(Changes::new(model.reload(&program.program, most)?, model)))
    }

    fn query(&self, py: Python<'_>, goal: Goal) -> PyResult<Frame> {
        self.with(py, |model| model.ask(&goal.0)).map(Frame::from)
    }

    fn relation(&self, py: Python<'_>, name: &str) -> PyResult<Frame> {
        self.with(py, |model| Ok(model.relation(name)?.to_frame().into()))
    }

    fn degree(&self, py: Python<'_>, relation: &str, tuple: Vec<Given>) -> PyResult<f64> {
        self.with(py, |model| model.degree(relation, &values(tuple)))
    }

    fn cost(&self, py: Python<'_>, relation: &str, tuple: Vec<Given>) -> PyResult<f64> {
        self.with(py, |model| Ok(measures(model.precise(relation, &values(tuple))?).1))
    }

    fn why<'py>(&self, py: Python<'py>, goal: Goal, count: usize) -> Record<'py> {
        records::proofs(py, &self.with(py, |model| model.ask_why(&goal.0, count))?)
    }

    fn why_tuple<'py>(
        &self,
        py: Python<'py>,
        relation: &str,
        tuple: Vec<Given>,
        count: usize,
    ) -> Record<'py> {
        records::proofs(py, &self.with(py, |it| it.why_tuple(relation, &values(tuple), count))?)
    }

    fn why_not<'py>(&self, py: Python<'py>, goal: Goal) -> Record<'py> {
        records::why_not(py, &self.with(py, |model| model.why_not(&goal.0.to_atom()?))?)
    }

    fn sensitivity<'py>(&self, py: Python<'py>, goal: Goal) -> Record<'py> {
        fit::sensitivity(py, &self.with(py, |model| model.sensitivity(&goal.0.to_atom()?))?)
    }

    fn score<'py>(&self, py: Python<'py>, examples: Examples) -> Record<'py> {
        fit::score(py, &self.with(py, |model| model.score(&examples.0))?)
    }

    fn fit<'py>(&self, py: Python<'py>, examples: Examples, fitting: Fitting) -> Record<'py> {
        fit::fit(py, &self.with(py, |model| model.fit(&examples.0, &fitting.0))?)
    }

    fn misses(&self, py: Python<'_>, examples: Examples, count: usize) -> PyResult<Frame> {
        self.with(py, |model| {
            let examples = model.read_examples(&examples.0)?;
            fit::outcomes(&model.assess(&examples, count, 0)?.worst)
        })
    }

    fn set_baseline(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, |model| {
            model.set_baseline();
            Ok(())
        })
    }

    fn against_baseline(&self, py: Python<'_>, name: &str) -> PyResult<Frame> {
        self.with(py, |model| {
            let relation = model.relation(name)?;
            let present =
                relation.against_baseline().map(|(tuple, old)| (tuple, old, tuple.precise()));
            let gone = relation.gone().map(|tuple| (tuple, tuple.precise(), Degree::ZERO));
            let moved = present.chain(gone).filter(|(_, old, new)| old != new);
            let mut moved: Vec<Moved> =
                moved.map(|(tuple, old, new)| (tuple.values().collect(), old, new)).collect();
            let size = |(_, old, new): &Moved| (old.get() - new.get()).abs();
            moved.sort_unstable_by(|a, b| size(b).total_cmp(&size(a)).then_with(|| a.0.cmp(&b.0)));
            Ok(by_argument(
                relation.columns(),
                moved.iter().map(|(tuple, old, new)| (&tuple[..], *old, *new)),
            ))
        })
    }

    fn counterexample<'py>(&self, py: Python<'py>, clause: &str) -> Records<'py> {
        let found = self.with(py, |model| model.counterexample(clause))?;
        records::each(&found, |found| records::counterexample(py, found))
    }

    fn parse<'py>(&self, py: Python<'py>, sentences: Vec<String>, wanted: Wanted) -> Records<'py> {
        let (sentences, parsing): (Vec<&str>, _) =
            (sentences.iter().map(String::as_str).collect(), wanted.parsing());
        let all = self.with(py, |model| match sentences[..] {
            [only] if model.sentences().iter().any(|it| it == only) => {
                Ok(vec![model.parses_with(only, &parsing)?])
            }
            _ => model.parse_sentences_with(&sentences, &parsing),
        })?;
        records::each(&all, |parses| records::parses(py, parses))
    }

    fn generate(&self, py: Python<'_>, symbol: Option<&str>, count: usize) -> PyResult<Frame> {
        self.with(py, |model| Ok(records::generated(&model.generate(symbol, count)?).into()))
    }

    fn relations(&self, py: Python<'_>) -> PyResult<Vec<(String, usize)>> {
        self.with(py, |model| Ok(sizes(&model.relations())))
    }

    fn outputs(&self, py: Python<'_>) -> PyResult<Vec<(String, usize)>> {
        self.with(py, |model| Ok(sizes(&model.outputs())))
    }

    fn clauses<'py>(&self, py: Python<'py>) -> Records<'py> {
        records::each(&self.with(py, |model| Ok(model.clauses()))?, |it| records::clause(py, it))
    }

    fn goals(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.with(py, |model| Ok(model.goals()))
    }

    fn sentences(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.with(py, |model| Ok(model.sentences()))
    }

    fn is_grammar(&self, py: Python<'_>) -> PyResult<bool> {
        self.with(py, |model| Ok(model.is_grammar()))
    }

    fn stats(&self, py: Python<'_>) -> PyResult<[usize; 6]> {
        let it = self.with(py, |model| Ok(model.stats()))?;
        Ok([it.tuples, it.facts, it.helper_tuples, it.values, it.steps, it.workers])
    }

    fn save(&self, py: Python<'_>, folder: PathBuf, form: Form) -> PyResult<()> {
        self.with(py, |model| match form.0 {
            true => model.save_parquet(folder, form.notation()),
            false => model.save_as(folder, form.notation()),
        })
    }
}

/// The child of a fork would wait for ever for workers that it does not have.
impl Drop for Model {
    fn drop(&mut self) {
        if self.is_forked() {
            std::mem::forget(std::mem::replace(&mut self.slot, Mutex::new(Slot::Closed)));
        }
    }
}
