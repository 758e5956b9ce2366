//! Comparing a live model with itself at an earlier moment.

use crate::database::{Database, View, relation_for};
use crate::dataflow::Baseline;
use crate::diagnostic::Error;
use crate::model::Model;
use crate::value::Value;
use crate::value::degree::Degree;

use super::Changes;

impl Database {
    /// Adds what the tables' journals hold to the baseline, if there is one.
    pub(super) fn note_in_baseline(&mut self) {
        let Some(mut baselines) = self.baselines.take() else { return };
        // A relation that has been replaced is hidden, and loses its tuples before the other gains any.
        for is_hidden in [true, false] {
            for shard in self.engine.shards() {
                for &table in shard.edited() {
                    let relation = self.plan.table(table).relation().filter(|&id| {
                        self.plan.table_of(id) == Some(table)
                            && self.program.relation(id).is_hidden == is_hidden
                    });
                    let Some(id) = relation else { continue };
                    let signature @ (_, arity) = self.signature(id);
                    if !is_hidden || baselines.get(&signature).is_some_and(|it| it.0 == id) {
                        let (owner, baseline) = baselines
                            .entry(signature)
                            .or_insert_with(|| (id, Baseline::new(arity)));
                        *owner = id;
                        baseline.note(shard.table(table));
                    }
                }
            }
        }
        self.baselines = Some(baselines);
    }
}

impl Model {
    /// Makes the model as it is now the baseline, with which it can be compared after any number of
    /// updates. Nothing is copied: the model keeps the old degree of each tuple for as long as it
    /// differs. Until this is called, the baseline is always the present.
    ///
    /// ```
    /// use gradus::{Model, Options, Program, Update};
    ///
    /// let program = Program::parse("wet(lawn). rain: 0.5 :: rained(X) :- wet(X).")?;
    /// let mut model = Model::load(&program, &Options::new())?;
    /// model.set_baseline();
    /// model.update(&Update::new().weight("rain", 0.9))?;
    /// model.update(&Update::new().weight("rain", 0.7))?;
    /// assert_eq!(model.since_baseline().raised, 1);
    /// assert_eq!(model.baseline("rained", &["lawn".into()])?.get(), 0.5);
    /// # Ok::<(), gradus::Error>(())
    /// ```
    pub fn set_baseline(&mut self) {
        let model = &self.database;
        let empty =
            |id| (model.signature(id), (id, Baseline::new(model.program.relation(id).arity)));
        self.database.baselines = Some(model.program.visible().map(empty).collect());
    }

    /// The degree that an atom had at the baseline; 0 if it was absent.
    pub fn baseline(&self, relation: &str, tuple: &[Value]) -> Result<Degree, Error> {
        let model = &self.database;
        model.engine.check()?;
        let relation = relation_for(&model.program, relation, tuple)?;
        let former = model.baseline(relation).and_then(|it| it.degree(&model.words(tuple)?));
        Ok(former.unwrap_or_else(|| model.degree_of(relation, tuple)))
    }

    /// The counts of the net changes to the output relations since the baseline. None is listed.
    pub fn since_baseline(&self) -> Changes {
        let baselines =
            || self.database.outputs.iter().filter_map(|&id| self.database.baseline(id));
        let [raised, lowered, appeared, gone] =
            std::array::from_fn(|kind| baselines().map(|it| it.counts[kind]).sum());
        Changes { raised, lowered, appeared, gone, ..Changes::default() }
    }
}
