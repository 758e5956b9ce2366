//! Writes onto a tape the arithmetic by which a model's witnesses give their degrees.
//!
//! It follows the plan, not the clauses, so whatever is rewritten onto steps and folds has slopes.

use rustc_hash::FxHashMap;

use crate::check::program::RelationId;
use crate::database::{Database, View};
use crate::dataflow::STATED;
use crate::plan::fold::Folding;
use crate::plan::merger::{Merger, Rule};
use crate::plan::step::{Combine, Step, TableId};
use crate::value::degree::Degree;
use crate::value::schema::Measure;
use crate::value::word::Word;

use super::tape::{Op, Operand, Tape};

/// What a degree may depend on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Leaf<'a> {
    /// The factor of the clause with this number.
    Factor(usize),
    Fact(RelationId, &'a [Word]),
}

/// A tuple of the model, for its degree or for the number in one of its columns.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Item<'a> {
    pub(super) table: TableId,
    pub(super) tuple: &'a [Word],
    pub(super) column: Option<usize>,
}

pub(super) type Groups<'a> = FxHashMap<Vec<Word>, Vec<(TableId, &'a [Word])>>;

/// The input that stands for a leaf with this degree; `None` if it is to stay as it is.
type Inputs<'a, 'b> = &'b mut dyn FnMut(Leaf<'a>, Degree) -> Option<usize>;

pub(crate) struct Tracer<'a, 'b> {
    pub(super) model: &'a Database,
    pub(super) tape: &'b mut Tape,
    inputs: Inputs<'a, 'b>,
    /// `None` while an item waits for those that it needs.
    known: FxHashMap<Item<'a>, Option<Operand>>,
    pending: Vec<Item<'a>>,
    /// Whether any clause reads a degree as a number. If none does, no number has a slope.
    reads_degrees: bool,
    /// For the table of an aggregate or a merger, the tuples of its sources under each key.
    pub(super) groups: FxHashMap<TableId, Groups<'a>>,
    /// Whether a number that depends on an input went into a computation that has no slope.
    pub(super) has_lost_slope: bool,
}

impl<'a, 'b> Tracer<'a, 'b> {
    pub(crate) fn new(model: &'a Database, tape: &'b mut Tape, inputs: Inputs<'a, 'b>) -> Self {
        let reads_degrees =
            model.plan().folds().any(|(_, fold)| matches!(fold.function, Folding::Degree(_)));
        let (known, pending, groups) = Default::default();
        Tracer { model, tape, inputs, known, pending, reads_degrees, groups, has_lost_slope: false }
    }

    /// Takes a tuple's degree as given, so that no trace looks into its proof.
    pub(crate) fn assume(&mut self, table: TableId, tuple: &'a [Word]) {
        let degree = self.model.share(table, tuple).degree(tuple);
        self.known.insert(Item { table, tuple, column: None }, Some(fixed(degree)));
    }

    /// The degree of a tuple, which need not be in the model.
    pub(crate) fn degree(&mut self, table: TableId, tuple: &[Word]) -> Operand {
        let (mut degree, mut depth) = (self.need(table, tuple, None), self.pending.len());
        while let Some(&item) = self.pending.last() {
            if self.known.entry(item).or_default().is_none() {
                let written = self.tape.len();
                degree = self.visit(item);
                if self.pending.len() > depth {
                    // It is visited again once all that it needs is known.
                    self.tape.truncate(written);
                    depth = self.pending.len();
                    continue;
                }
                self.known.insert(item, Some(degree));
            }
            self.pending.pop();
            depth -= 1;
        }
        degree
    }

    /// The operand of a degree or a column. If that is yet to be found, it becomes pending, and its
    /// present value stands in.
    pub(super) fn need(
        &mut self,
        table: TableId,
        tuple: &[Word],
        column: Option<usize>,
    ) -> Operand {
        let share = self.model.share(table, tuple);
        let Some(row) = share.find(tuple).filter(|&row| share.best(row).is_positive()) else {
            return Operand::ABSENT;
        };
        let (item, plan) = (Item { table, tuple: share.tuple(row), column }, self.model.plan());
        if share.witness(row).0 == STATED
            && plan.fold(table).is_none()
            && plan.merger(table).is_none()
        {
            let relation = plan.table(table).role.owner();
            return match column {
                Some(at) => self.number(tuple[at]),
                None => self.leaf(relation.map(|id| Leaf::Fact(id, item.tuple)), share.best(row)),
            };
        }
        // Only crisp steps let an item need itself, and they pass on no slope of a degree.
        let known = self.known.get(&item).copied();
        self.pending.extend(known.is_none().then_some(item));
        known.flatten().unwrap_or_else(|| match column {
            Some(at) => self.number(tuple[at]),
            None => fixed(share.best(row)),
        })
    }

    fn leaf(&mut self, leaf: Option<Leaf<'a>>, degree: Degree) -> Operand {
        leaf.and_then(|leaf| (self.inputs)(leaf, degree)).map_or(fixed(degree), Operand::Input)
    }

    pub(super) fn number(&self, word: Word) -> Operand {
        let number = self.model.dictionary().view(word).and_then(|value| value.as_number());
        Operand::Fixed(number.unwrap_or(f64::NAN))
    }

    fn visit(&mut self, item: Item<'a>) -> Operand {
        let (Item { table, tuple, column }, plan) = (item, self.model.plan());
        let found = match (plan.fold(table), column) {
            (Some(fold), None) if fold.function == Folding::Complement => {
                let negated = self.need(fold.source, tuple, None);
                self.tape.push_unary(Op::Complement, negated)
            }
            (Some(_), None) => Operand::FULL,
            (Some(fold), Some(at)) if at + 1 == tuple.len() => self.result(item, fold),
            (Some(_), Some(at)) => self.number(tuple[at]),
            (None, _) if let Some(merger) = plan.merger(table) => self.merged(item, merger),
            (None, _) => {
                let share = self.model.share(table, tuple);
                let (step, witness) = share.witness(share.find(tuple).expect("it is in the model"));
                let step = plan.step(step);
                let mut registers = vec![Word(0); step.registers];
                step.head.bind(tuple, &mut registers);
                step.witness.iter().zip(witness).for_each(|(at, &it)| registers[at.index()] = it);
                match column {
                    None => self.head(step, &registers),
                    Some(at) => match step.head.terms[at].as_var() {
                        Some(var) => self.register(step, &registers, var),
                        None => self.number(tuple[at]),
                    },
                }
            }
        };
        column.filter(|_| found.is_fixed()).map_or(found, |at| self.number(tuple[at]))
    }

    fn merged(&mut self, Item { table, tuple, column }: Item<'a>, merger: &Merger) -> Operand {
        let (Rule::Merge(merge), model) = (&merger.rule, self.model) else {
            return self.need(merger.sources[0], tuple, column);
        };
        let groups = self.groups.entry(table).or_insert_with(|| {
            let mut groups = Groups::default();
            for &source in &merger.sources {
                for (part, _) in model.tuples(source) {
                    groups.entry(part[..tuple.len()].to_vec()).or_default().push((source, part));
                }
            }
            groups
        });
        let parts = groups.get(tuple).cloned().unwrap_or_default();
        parts.into_iter().fold(Operand::ABSENT, |before, (source, part)| {
            let part = self.need(source, part, column);
            match column {
                None => self.tape.merge(*merge, before, part),
                Some(_) => {
                    if before.is_fixed() {
                        part
                    } else {
                        before
                    }
                }
            }
        })
    }

    /// The degree that a step gives its head.
    fn head(&mut self, step: &Step, registers: &[Word]) -> Operand {
        if step.is_crisp {
            return Operand::FULL;
        }
        let mut body = Operand::FULL;
        for (at, atom) in step.atoms.iter().enumerate() {
            let atom = self.need(atom.table, &atom.tuple(registers), None);
            body = match at.checked_sub(1).map(|before| step.combine[before]) {
                None => atom,
                Some(Combine::Mean(share)) => self.tape.push(Op::Mean(share.0), body, atom),
                _ if atom == Operand::FULL => body,
                _ if body == Operand::FULL => atom,
                Some(Combine::Min) => self.tape.push(Op::Min, body, atom),
                Some(Combine::Product) => self.tape.push(Op::Add, body, atom),
                Some(Combine::Lukasiewicz) => self.tape.push(Op::Lukasiewicz, body, atom),
            };
        }
        let Some(last) = &step.last else { return body };
        if let Some(var) = last.factor {
            let own = self.number(registers[var.index()]);
            let followed = self.reads_degrees.then(|| self.register(step, registers, var));
            let number = followed.filter(|it| !it.is_fixed()).unwrap_or(own);
            let factor = match last.measure {
                Measure::Degree => self.tape.push_unary(Op::Ln, number),
                Measure::Cost => self.tape.push(Op::Subtract, Operand::Fixed(0.0), number),
            };
            body = self.tape.push(Op::Add, factor, body);
        }
        let number = self.model.program().clauses[&last.clause].number;
        let weight = self.leaf(number.map(Leaf::Factor), self.model.weight(last.clause));
        self.tape.push(Op::Add, weight, body)
    }
}

fn fixed(degree: Degree) -> Operand {
    Operand::Fixed(-degree.cost())
}
