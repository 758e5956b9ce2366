//! Reading a relation of a model in place.

use std::fmt;
use std::io::{self, Write};

use crate::check::program::RelationId;
use crate::cluster::Cluster;
use crate::database::{Database, Totals, View, keep_best};
use crate::dataflow::{Baseline, Table};
use crate::diagnostic::Error;
use crate::facts::{FactWriter, Frame, map_all};
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::notation::Notation;
use crate::value::schema::ColumnType;
use crate::value::word::Word;
use crate::value::{Value, ValueRef};

use super::sum::Sum;

/// Beside a sum above this, no number of tiny degrees changes a digit.
const NEAR_TINY: f64 = 1e-280;

/// With fewer tuples than this, a second thread costs more than it saves.
const MANY: usize = 1 << 17;

/// A relation of a model: its tuples of positive degree.
#[derive(Clone, Copy)]
pub struct Relation<'a> {
    database: &'a Database,
    id: RelationId,
}

/// One tuple of a relation, and its degree.
#[derive(Clone, Copy)]
pub struct Tuple<'a> {
    words: &'a [Word],
    degree: Degree,
    dictionary: &'a Dictionary,
}

impl<'a> Tuple<'a> {
    /// The arguments.
    pub fn values(&self) -> impl ExactSizeIterator<Item = Value> + use<'a> {
        let dictionary = self.dictionary;
        self.words.iter().map(|&word| dictionary.value(word))
    }

    /// The degree, in (0, 1].
    pub fn degree(&self) -> f64 {
        self.degree.get()
    }

    /// The degree, however small.
    pub fn precise(&self) -> Degree {
        self.degree
    }

    /// The cost of the degree.
    pub fn cost(&self) -> f64 {
        self.degree.cost()
    }
}

impl fmt::Debug for Tuple<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} :: {:?}", self.degree, self.dictionary.values(self.words))
    }
}

impl fmt::Debug for Relation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Relation").field("name", &self.name()).field("len", &self.len()).finish()
    }
}

impl<'a> Relation<'a> {
    pub(super) fn new(database: &'a Database, id: RelationId) -> Relation<'a> {
        Relation { database, id }
    }

    fn shares(&self) -> impl Iterator<Item = &'a Table> + use<'a> {
        self.database.engine.shares(self.database.table(self.id))
    }

    fn tuple(&self, (words, degree): (&'a [Word], Degree)) -> Tuple<'a> {
        Tuple { words, degree, dictionary: self.database.engine.dictionary() }
    }

    /// The relation's name.
    pub fn name(&self) -> &'a str {
        &self.database.program.relation(self.id).name
    }

    /// A name for each argument, from `.input` or from the variables of a clause's head.
    pub fn columns(&self) -> &'a [String] {
        &self.database.columns[self.id.index()]
    }

    /// The number of tuples.
    pub fn len(&self) -> usize {
        self.totals().map_or_else(|| self.shares().map(Table::len).sum(), |all| all.tuples)
    }

    /// Whether there are no tuples.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The sum of the degrees. It does not depend on the order in which they were derived.
    pub fn sum(&self) -> f64 {
        let total = self.totals().map_or_else(|| self.add_up(Degree::get).total(), |all| all.sum);
        if total < NEAR_TINY { self.small_sum().map_or(total, Degree::get) } else { total }
    }

    /// The sum of the degrees, if it is so small that degrees below the least float count in it.
    pub fn small_sum(&self) -> Option<Degree> {
        if let Some(all) = self.totals() {
            return all.small_sum;
        }
        let least = self.degrees().max().filter(|best| best.get() < NEAR_TINY)?.cost();
        let small = || Degree::from_cost(least - self.shares_of(least).total().ln());
        self.degrees().any(Degree::is_tiny).then(small)
    }

    /// The sum of the costs. It does not depend on their order either.
    pub fn cost_sum(&self) -> f64 {
        let own = || self.add_up(Degree::cost).total();
        self.totals().map_or_else(own, |all| all.cost_sum).min(f64::MAX)
    }

    fn add_up(&self, term: impl Fn(Degree) -> f64 + Sync) -> Sum {
        let threads = if self.len() < MANY { 1 } else { self.database.options.threads() };
        let add_up = |share: &Table| Sum::of(share.tuples().map(|(_, degree)| term(degree)));
        Sum::of_sums(map_all(threads, self.shares().collect(), add_up))
    }

    /// The sum of the degrees, as multiples of the one with this cost.
    fn shares_of(&self, cost: f64) -> Sum {
        self.add_up(|degree| (cost - degree.cost()).exp())
    }

    fn totals(&self) -> Option<&Totals> {
        self.database.totals.get(&self.id)
    }

    /// The count and the sums of the tuples of all processes, each of which must ask for them.
    pub(super) fn totals_across(&self, cluster: &Cluster) -> Result<Totals, Error> {
        let total = |own: Sum| -> Result<f64, Error> {
            let all = cluster.gather_numbers(&own.to_numbers())?;
            Ok(Sum::of_sums(all.iter().map(|numbers| Sum::from_numbers(numbers))).total())
        };
        let (best, has_tiny) = (self.degrees().max(), self.degrees().any(Degree::is_tiny));
        let own = [self.len() as u64, best.unwrap_or_default().to_bits(), has_tiny.into()];
        let all = cluster.gather_numbers(&own)?;
        let each = |at: usize| all.iter().map(move |numbers| numbers[at]);
        let (best, mut small_sum) = (Degree::from_bits(each(1).max().unwrap_or(0)), None);
        if best.get() < NEAR_TINY && each(2).any(|has_tiny| has_tiny > 0) {
            let shares = total(self.shares_of(best.cost()))?;
            small_sum = Some(Degree::from_cost(best.cost() - shares.ln()));
        }
        Ok(Totals {
            tuples: each(0).sum::<u64>() as usize,
            sum: total(self.add_up(Degree::get))?,
            cost_sum: total(self.add_up(Degree::cost))?,
            small_sum,
        })
    }

    fn degrees(&self) -> impl Iterator<Item = Degree> + use<'a> {
        self.shares().flat_map(Table::tuples).map(|(_, degree)| degree)
    }

    /// The tuples in no particular order.
    pub fn unordered(&self) -> impl Iterator<Item = Tuple<'a>> + use<'a> {
        let relation = *self;
        self.shares().flat_map(Table::tuples).map(move |tuple| relation.tuple(tuple))
    }

    /// Like [`Relation::unordered`], each with the degree that it had at the
    /// [baseline](crate::Model::set_baseline); 0 if it has appeared since.
    pub fn against_baseline(&self) -> impl Iterator<Item = (Tuple<'a>, Degree)> + use<'a> {
        let baseline = self.database.baseline(self.id);
        self.unordered().map(move |tuple| {
            (tuple, baseline.and_then(|it| it.degree(tuple.words)).unwrap_or(tuple.degree))
        })
    }

    /// The tuples that are gone since the baseline, with the degrees that they had, in no order.
    pub fn gone(&self) -> impl Iterator<Item = Tuple<'a>> + use<'a> {
        let (relation, table) = (*self, self.database.table(self.id));
        let baseline = self.database.baseline(self.id).filter(|it| it.has_gone());
        let former = baseline.into_iter().flat_map(Baseline::tuples);
        former
            .filter(move |(words, _)| relation.database.share(table, words).degree(words).is_zero())
            .map(move |tuple| relation.tuple(tuple))
    }

    /// The tuples, best first, with ties in the order of their arguments.
    pub fn tuples(&self) -> impl ExactSizeIterator<Item = Tuple<'a>> + use<'a> {
        let (relation, mut tuples) = (*self, Vec::with_capacity(self.len()));
        tuples.extend(self.shares().flat_map(Table::tuples));
        keep_best(&mut tuples, None, self.database.engine.dictionary());
        tuples.into_iter().map(move |tuple| relation.tuple(tuple))
    }

    /// The same as columns, with `degree` last. For many tuples it is much the faster.
    pub fn to_frame(&self) -> Frame {
        let parts = self.shares().map(|share| (share.len(), share.tuples())).collect();
        let threads = self.database.options.threads();
        Frame::ranked(self.columns(), parts, self.database.engine.dictionary(), threads)
    }

    /// The first `count` of [`Relation::tuples`] that `accepts`, found without sorting the rest.
    pub fn best(
        &self,
        count: usize,
        mut accepts: impl FnMut(&Tuple<'a>) -> bool,
    ) -> Vec<Tuple<'a>> {
        let mut tuples = self
            .shares()
            .flat_map(Table::tuples)
            .filter(|&tuple| accepts(&self.tuple(tuple)))
            .collect();
        keep_best(&mut tuples, Some(count), self.database.engine.dictionary());
        tuples.into_iter().map(|tuple| self.tuple(tuple)).collect()
    }

    /// Writes a header and the tuples, best first, so that they load again as the same facts.
    /// With `exact`, degrees have every digit, and text that a spreadsheet would run is not guarded.
    pub fn write_csv(&self, out: impl Write, exact: bool) -> io::Result<()> {
        self.write_csv_as(out, Notation::degrees(exact))
    }

    /// Like [`Relation::write_csv`], with degrees or with costs.
    pub fn write_csv_as(&self, out: impl Write, notation: Notation) -> io::Result<()> {
        let mut writer = FactWriter::new(out, self.columns(), notation)?;
        writer.terms = self.term_columns();
        let mut values: Vec<ValueRef<'_>> = Vec::new();
        for Tuple { words, degree, dictionary } in self.tuples() {
            values.clear();
            values.extend(words.iter().filter_map(|&word| dictionary.view(word)));
            writer.write(&values, degree)?;
        }
        writer.finish()?.flush()
    }

    /// The columns that are declared as `term`, or that hold a list or a term.
    fn term_columns(&self) -> Vec<usize> {
        let (dictionary, relation) =
            (self.database.engine.dictionary(), self.database.program.relation(self.id));
        let is_compound = |word: Word| matches!(dictionary.view(word), Some(ValueRef::Compound(_)));
        let columns = (0..relation.arity).filter(|&at| {
            relation.inputs.iter().any(|input| input.schema.columns[at].kind == ColumnType::Term)
                || (dictionary.has_compounds
                    && self
                        .shares()
                        .flat_map(Table::tuples)
                        .any(|(words, _)| is_compound(words[at])))
        });
        columns.collect()
    }

    /// The symbols of a grammar file may hold any character, such as the `/` of `S/NP`.
    pub(super) fn file_stem(&self) -> String {
        let escape = |c: char| match c {
            '/' | '\\' | '%' | ':' | '*' | '?' | '"' | '<' | '>' | '|' | '.' | '\0'..' ' => {
                format!("%{:02X}", u32::from(c))
            }
            c => c.to_string(),
        };
        self.name().chars().map(escape).collect()
    }
}
