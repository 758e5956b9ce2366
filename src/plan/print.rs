//! The plan as text: its steps and folds, level by level.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::check::program::Checked;
use crate::value::constraint::Var;
use crate::value::dictionary::Dictionary;
use crate::value::schema::Measure;
use crate::value::spell_atom;

use super::fold::{Fold, Folding};
use super::merger::{Merger, Rule};
use super::step::{Combine, Op, Pattern, Role, Step, TableId, Term};
use super::{Plan, Turn};

struct Printer<'a> {
    plan: &'a Plan,
    program: &'a Checked,
    dictionary: &'a Dictionary,
}

impl Plan {
    pub(crate) fn print(
        &self,
        program: &Checked,
        dictionary: &Dictionary,
        turns: &[(TableId, Turn)],
    ) -> String {
        let printer = Printer { plan: self, program, dictionary };
        let turns: BTreeMap<TableId, Turn> = turns.iter().copied().collect();
        let mut levels: BTreeMap<(u32, bool), Vec<String>> = BTreeMap::new();
        let mut folds: Vec<(TableId, &Fold)> = self.folds().collect();
        folds.sort_by_key(|&(table, _)| table);
        let folds = folds.into_iter().map(|(table, fold)| (table, printer.fold(table, fold)));
        let folds =
            folds.chain(self.mergers.iter().map(|(&table, it)| (table, printer.merger(table, it))));
        for (table, line) in
            folds.chain(self.steps.iter().map(|(_, step)| (step.head.table, printer.step(step))))
        {
            levels.entry((turns[&table].level, turns[&table].is_banded)).or_default().push(line);
        }
        let mut text = String::new();
        for ((level, is_banded), lines) in levels {
            let manner = if is_banded { ", best first" } else { "" };
            let _ = writeln!(text, "level {level}{manner}\n  {}", lines.join("\n  "));
        }
        text
    }
}

impl Printer<'_> {
    fn table(&self, table: TableId) -> String {
        match self.plan.table(table).role {
            Role::Relation(relation) => self.program.relation(relation).name.to_string(),
            Role::Parts(_) => format!("$parts{}", table.0),
            Role::Helper => format!("$helper{}", table.0),
            Role::Filter => format!("$semijoin{}", table.0),
            Role::Keys => format!("$keys{}", table.0),
            Role::Folded => format!("$fold{}", table.0),
        }
    }

    fn merger(&self, table: TableId, merger: &Merger) -> String {
        let sources: Vec<String> = merger.sources.iter().map(|&it| self.table(it)).collect();
        let rule = match &merger.rule {
            Rule::Merge(merge) => merge.to_string(),
            Rule::Top(top) => format!("top {} by columns {:?}", top.count, top.key),
        };
        format!("{} = {rule} of {}", self.table(table), sources.join(", "))
    }

    fn fold(&self, table: TableId, fold: &Fold) -> String {
        let function = match &fold.function {
            Folding::Complement => "not",
            Folding::Degree(measure) => measure.name(),
            Folding::Aggregate(grouping) => grouping.function.name(),
        };
        let window =
            if fold.grouping().is_some_and(|it| it.window.is_some()) { " by window" } else { "" };
        format!(
            "{} = {function} {} for each of {}{window}",
            self.table(table),
            self.table(fold.source),
            self.table(fold.keys)
        )
    }

    fn step(&self, step: &Step) -> String {
        let clause = step.last.as_ref().map(|last| (last, &self.program.clauses[&last.clause]));
        let name = |register: Var| {
            let own = clause.and_then(|(last, clause)| {
                clause.body.name(last.variables.iter().find(|held| held.1 == register)?.0)
            });
            own.map_or_else(|| format!("_{}", register.0), str::to_owned)
        };
        let term = |term: &Term| match *term {
            Term::Var(var) => name(var),
            Term::Constant(word) => self.dictionary.value(word).to_string(),
        };
        let atom = |pattern: &Pattern| {
            spell_atom(
                &self.table(pattern.table),
                &pattern.terms.iter().map(term).collect::<Vec<String>>(),
            )
        };
        let ops = step.ops.iter().map(|op| match op {
            Op::Test(constraint) => constraint.spell(&name),
            Op::Differ(a, b) => format!("{} != {}", term(a), term(b)),
            Op::Bind(var, expr) => format!("{} := {}", name(*var), expr.spell(&name)),
            Op::Enumerate(each) if each.narrowing.ranges.is_empty() => {
                format!("each {} in {}", name(each.var), each.members.spell(&name))
            }
            Op::Enumerate(each) => {
                format!("each {} in {} narrowed", name(each.var), each.members.spell(&name))
            }
            Op::Recover(var, sources) => {
                let sources: Vec<String> =
                    sources.iter().map(|source| source.spell(&name)).collect();
                format!("or else {} in {}", name(*var), sources.join(" or "))
            }
            Op::RequireFault(vars) => {
                spell_atom("failed", &vars.iter().map(|&var| name(var)).collect::<Vec<String>>())
            }
        });
        let body: Vec<String> = step.atoms.iter().map(atom).chain(ops).collect();
        let mut line = String::new();
        if let Some((last, clause)) = clause.filter(|(_, clause)| clause.number.is_some()) {
            line = format!(
                "{}: {} :: ",
                clause.name(),
                match (last.factor, last.measure) {
                    (Some(var), Measure::Degree) => name(var),
                    (Some(var), Measure::Cost) => format!("cost({})", name(var)),
                    (None, _) if clause.weight.is_tiny() => clause.weight.to_string(),
                    (None, _) => clause.weight.get().to_string(),
                }
            );
        }
        line += &atom(&step.head);
        if !body.is_empty() {
            line += &format!(" :- {}", body.join(", "));
        }
        let has_pivot = |atom: &Pattern| {
            let spec = self.plan.table(atom.table);
            spec.partition.pivot().is_some() && !matches!(spec.role, Role::Keys | Role::Folded)
        };
        let ways = [
            (step.atoms.len() > 2, " (multiway)"),
            (!step.access.bounds[0].is_empty(), " (by range)"),
            (step.access.broadcast.is_some(), " (broadcast)"),
            (step.atoms.iter().any(|it| has_pivot(it) && has_pivot(&step.head)), " (by pivot)"),
        ];
        line.extend(ways.into_iter().filter(|way| way.0).map(|way| way.1));
        match step.combine.last().copied().unwrap_or(Combine::Min) {
            _ if step.is_crisp => line + " (crisp)",
            Combine::Min => line,
            Combine::Product => line + " using product",
            Combine::Lukasiewicz => line + " using lukasiewicz",
            Combine::Mean(share) => {
                line + &format!(" using mean({:.3}, {:.3})", share.0, 1.0 - share.0)
            }
        }
    }
}
