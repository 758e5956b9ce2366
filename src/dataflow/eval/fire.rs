//! Takes an assignment whose atoms have matched through the rest of its step, to an offer or a
//! withdrawal for the head.

use rustc_hash::FxHashSet;

use crate::value::constraint::{Constraint, Expr, Members, Var};
use crate::value::degree::Degree;
use crate::value::function::Function;
use crate::value::schema::Measure;

use crate::dataflow::catalog::StepEntry;
use crate::dataflow::context::{Context, Failure, Halt, Phase};
use crate::dataflow::exchange::{Outbox, Tag};
use crate::plan::step::{Enumeration, Op, StepId, Term};
use crate::value::Value;
use crate::value::schema::Domain;
use crate::value::word::{Word, split_degree};

use super::expression::{Assignment, Computed};
use super::narrow::narrow;

/// A range this short is tried member by member sooner than it is narrowed.
const SHORT_RANGE: u64 = 3;
/// A range longer than this is not searched for a reason to spare an error.
const LONGEST_RECOVERY: i64 = 1024;
/// How many members are enumerated between looks at the limits.
const PATIENCE: usize = 1 << 12;
/// How many offers of a long enumeration are remembered, to drop their repeats.
const REMEMBERED: usize = 1 << 16;

pub(crate) struct Firing<'a> {
    context: &'a Context,
    id: StepId,
    listed: &'a StepEntry,
    pub(crate) outbox: &'a mut Outbox,
    pub(crate) failure: &'a mut Failure,
    /// The degree of the body that is being fired.
    degree: Degree,
    enumerated: usize,
    offered: FxHashSet<Vec<Word>>,
}

/// How the rest of a step went for one assignment.
#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Rejected,
    Accepted,
    /// The job is lost.
    Stopped,
}

impl StepEntry {
    /// The head's degree for a body's, but for a variable factor; `None` if that counts as 0.
    #[inline(always)]
    pub(crate) fn scale(&self, degree: Degree, cutoff: Degree) -> Option<Degree> {
        self.step.head_degree(self.weight, degree, cutoff)
    }

    /// The worker that gets the offer whose columns these terms read.
    #[inline(always)]
    pub(crate) fn owner(&self, context: &Context, terms: &[Term], words: &[Word]) -> usize {
        context.owner(self.partition.of(terms).iter().map(|term| term.read(words)))
    }

    /// Whether it has one atom, every tuple of which with the right constants is a derivation.
    pub(crate) fn is_projection(&self) -> bool {
        self.is_plain()
            && self.step.ops.is_empty()
            && !self.projection.is_empty()
            && self.weight.is_positive()
    }

    /// Whether every match of the atoms is a derivation, but for tests of `!=`.
    pub(crate) fn is_plain(&self) -> bool {
        self.step.ops.iter().all(|op| op.differing().is_some())
            && self.step.inherits.is_empty()
            && self.step.last.as_ref().is_none_or(|last| last.factor.is_none())
    }
}

impl Context {
    pub(crate) fn tag(&self, step: StepId) -> Tag {
        if self.phase == Phase::Retract { Tag::Withdrawal(step) } else { Tag::Offer(step) }
    }
}

impl<'a> Firing<'a> {
    #[inline]
    pub(crate) fn new(
        context: &'a Context,
        id: StepId,
        listed: &'a StepEntry,
        outbox: &'a mut Outbox,
        failure: &'a mut Failure,
    ) -> Self {
        Firing {
            context,
            id,
            listed,
            outbox,
            failure,
            degree: Degree::ZERO,
            enumerated: 0,
            offered: FxHashSet::default(),
        }
    }

    /// Tells whether `degree`, which combines the atoms' degrees, is enough to count. Degrees only
    /// rise between an offer and its withdrawal, so what does not count now was never offered.
    #[inline]
    pub(crate) fn fire(&mut self, registers: &mut [Word], degree: Degree) -> bool {
        let counts = self.listed.weight.is_positive()
            && self.listed.scale(degree, self.context.settings.cutoff).is_some();
        if counts {
            self.degree = degree;
            let inherited = self
                .listed
                .step
                .inherits
                .iter()
                .map(|var| registers[var.index()])
                .find(|word| word.is_fault());
            self.run(&self.listed.step.ops, registers, inherited);
        }
        counts
    }

    fn run(&mut self, ops: &[Op], registers: &mut [Word], mut fault: Option<Word>) -> Outcome {
        for (at, op) in ops.iter().enumerate() {
            let assignment = Assignment { registers, dictionary: &self.context.dictionary };
            match op {
                Op::Test(constraint) => match assignment.test(constraint) {
                    Ok(true) => {}
                    Ok(false) => return Outcome::Rejected,
                    Err(new) => fault = fault.or(Some(new)),
                },
                Op::Differ(a, b) if a.read(registers) == b.read(registers) => {
                    return Outcome::Rejected;
                }
                Op::Differ(..) => {}
                Op::Bind(var, expr) => {
                    let word = match expr {
                        Expr::Apply(Function::Match, operands) => self
                            .context
                            .unified
                            .borrow_mut()
                            .word(operands, registers, assignment.dictionary, || {
                                assignment.word(expr)
                            }),
                        // A value that the next test rejects is not worth a place in the dictionary.
                        Expr::Apply(..)
                            if let Some(Op::Test(Constraint::Compare(
                                comparison,
                                Expr::Var(tested),
                                Expr::Constant(bound),
                            ))) = ops.get(at + 1)
                                && tested == var =>
                        {
                            match assignment.value(expr) {
                                Ok(value) if comparison.accepts(value.cmp(bound)) => {
                                    assignment.dictionary.invent(&value)
                                }
                                Ok(_) => return Outcome::Rejected,
                                Err(fault) => fault,
                            }
                        }
                        _ => assignment.word(expr),
                    };
                    fault = fault.or(word.is_fault().then_some(word));
                    registers[var.index()] = word;
                }
                Op::Recover(var, sources) if registers[var.index()].is_fault() => {
                    return self.recover(*var, sources, &ops[at + 1..], registers, fault);
                }
                Op::Recover(..) => {}
                Op::RequireFault(vars)
                    if vars.iter().any(|var| registers[var.index()].is_fault()) => {}
                Op::RequireFault(_) => return Outcome::Rejected,
                Op::Enumerate(enumeration) => {
                    return self.enumerate(enumeration, &ops[at + 1..], registers, fault);
                }
            }
        }
        self.conclude(registers, fault);
        Outcome::Accepted
    }

    /// Goes on with each value that the first sound one of `sources` gives a variable that failed.
    #[cold]
    fn recover(
        &mut self,
        var: Var,
        sources: &[Members],
        rest: &[Op],
        registers: &mut [Word],
        fault: Option<Word>,
    ) -> Outcome {
        let dictionary = &self.context.dictionary;
        let Some(values) = sources
            .iter()
            .find_map(|source| few_members(source, Assignment { registers, dictionary }))
        else {
            return self.run(rest, registers, fault);
        };
        let mut outcome = Outcome::Rejected;
        for value in values {
            registers[var.index()] = dictionary.invent(&value);
            match self.run(rest, registers, fault) {
                Outcome::Rejected => {}
                Outcome::Accepted => outcome = Outcome::Accepted,
                Outcome::Stopped => return Outcome::Stopped,
            }
        }
        outcome
    }

    fn enumerate(
        &mut self,
        enumeration: &Enumeration,
        rest: &[Op],
        registers: &mut [Word],
        fault: Option<Word>,
    ) -> Outcome {
        let assignment = Assignment { registers, dictionary: &self.context.dictionary };
        let members = match members(enumeration, assignment) {
            Ok(members) => members,
            Err(new) => {
                registers[enumeration.var.index()] = new;
                return self.run(rest, registers, fault.or(Some(new)));
            }
        };
        let mut outcome = Outcome::Rejected;
        for member in members {
            self.enumerated += 1;
            if self.enumerated.is_multiple_of(PATIENCE) && self.is_lost() {
                return Outcome::Stopped;
            }
            registers[enumeration.var.index()] = self.context.dictionary.invent(&member);
            match self.run(rest, registers, fault) {
                Outcome::Rejected => {}
                Outcome::Accepted if !enumeration.stops_at_first => outcome = Outcome::Accepted,
                last => return last,
            }
        }
        outcome
    }

    /// An enumeration or a search cannot pause for its offers to be counted as tuples, so it counts them here.
    pub(crate) fn is_lost(&mut self) -> bool {
        let waiting = self.outbox.backlog() / (self.listed.output.len() + 2);
        if self.context.phase == Phase::Settle
            && waiting as u64 > self.context.settings.max_tuples.max(1 << 20)
        {
            self.context.halt(self.failure, Halt::Tuples(Some(self.id)));
        }
        self.context.should_stop(self.failure)
    }

    #[inline]
    fn conclude(&mut self, registers: &mut [Word], fault: Option<Word>) {
        let (step, cutoff) = (&self.listed.step, self.context.settings.cutoff);
        if let Some(var) = step.fault {
            registers[var.index()] = fault.unwrap_or(Word::SOUND);
        }
        let mut fault = fault.filter(|_| step.last.is_some());
        let variable = step.last.as_ref().and_then(|last| Some((last.factor?, last.measure)));
        let degree =
            match variable.map(|(var, measure)| self.factor(registers[var.index()], measure)) {
                None => self.listed.scale(self.degree, cutoff),
                Some(Ok(factor)) => {
                    step.head_degree(self.listed.weight.times(factor), self.degree, cutoff)
                }
                Some(Err(own)) => {
                    fault = fault.or(Some(own));
                    Some(self.degree)
                }
            };
        let Some(degree) = degree else { return };
        if let Some(fault) = fault {
            return self.report(registers, fault);
        }
        let output = || self.listed.output.iter().map(|term| term.read(registers));
        if self.enumerated > PATIENCE {
            let row: Vec<Word> = output().chain(split_degree(degree)).collect();
            if self.offered.contains(&row) {
                return;
            } else if self.offered.len() < REMEMBERED {
                self.offered.insert(row);
            }
        }
        let to = self.listed.owner(self.context, &self.listed.output, registers);
        let row = self.outbox.row(to, self.context.tag(self.id), self.listed.output.len() + 2);
        row.extend(output());
        row.extend_from_slice(&split_degree(degree));
    }

    fn factor(&self, word: Word, measure: Measure) -> Computed<Degree> {
        if word.is_fault() {
            return Err(word);
        }
        let value = self.context.dictionary.value(word);
        measure.factor(&value).map_err(|cause| self.context.dictionary.fault(cause))
    }

    #[cold]
    fn report(&mut self, registers: &[Word], fault: Word) {
        if self.context.phase != Phase::Settle {
            return;
        }
        if self.context.is_strict {
            self.context.halt(
                self.failure,
                Halt::Fault { step: self.id, registers: registers.to_vec(), fault },
            );
        } else if !self.failure.suspects.contains(&self.id) {
            self.failure.suspects.push(self.id);
        }
    }
}

/// The members to try, as a range of integers followed by a list.
fn members<'a>(
    enumeration: &'a Enumeration,
    assignment: Assignment<'_>,
) -> Computed<impl Iterator<Item = Value> + use<'a>> {
    let narrowed = || narrow(&enumeration.narrowing, assignment);
    let range = |(low, high): (i64, i64)| {
        let (low, high) = if low > high || high.abs_diff(low) < SHORT_RANGE {
            (low, high)
        } else {
            narrowed().unwrap_or((low, high))
        };
        Some(low..=high)
    };
    let (ints, set, list) = match &enumeration.members {
        Members::Range(ends) => (range(assignment.range(ends)?), None, Vec::new()),
        Members::List(members) => (None, None, assignment.list(members)?),
        Members::Of(list) => (None, None, assignment.members_of(list)?),
        Members::Fixed(domain) => match &**domain {
            Domain::Range(low, high) => (range((*low, *high)), None, Vec::new()),
            Domain::Set(values) => match narrowed() {
                Some((low, high)) => (
                    None,
                    (low <= high).then(|| values.range(Value::from(low)..=Value::from(high))),
                    Vec::new(),
                ),
                None => (None, Some(values.range::<Value, _>(..)), Vec::new()),
            },
        },
    };
    Ok(ints
        .into_iter()
        .flatten()
        .map(Value::from)
        .chain(set.into_iter().flatten().cloned())
        .chain(list))
}

/// All the members, unless they fail or are a long range.
fn few_members(members: &Members, assignment: Assignment<'_>) -> Option<Vec<Value>> {
    let (low, high) = match members {
        Members::List(members) => return assignment.list(members).ok(),
        Members::Of(list) => return assignment.members_of(list).ok(),
        Members::Range(ends) => assignment.range(ends).ok()?,
        Members::Fixed(domain) => match &**domain {
            Domain::Range(low, high) => (*low, *high),
            Domain::Set(values) => return Some(values.iter().cloned().collect()),
        },
    };
    (high.saturating_sub(low) < LONGEST_RECOVERY).then(|| (low..=high).map(Value::from).collect())
}
