//! Chooses the clauses that meet examples exactly, by provenance-guided synthesis (ProSynth:
//! Raghothaman, Mendelson, Zhao, Naik and Scholz).
//!
//! A SAT solver proposes which clauses are on, and the live model refutes it. The proof of a tuple
//! that is too high names clauses that cannot all be on. A tuple that is too low tells that the
//! others cannot all be off.

use batsat::{BasicSolver, Lit, SolverInterface, lbool};

use crate::check::program::RelationId;
use crate::database::{Database, Draft, View};
use crate::diagnostic::{Error, ErrorKind};
use crate::value::degree::Degree;
use crate::value::word::Word;

use super::influence::{self, Numbers};
use super::score::{self, is_tied};
use super::search::{Loss, Search};
use super::slopes::{Leaf, Tape, Tracer};
use super::wanted::Wanted;

/// Most selections are found within so many proposals, and sooner without short lists of what is needed.
const PATIENCE: usize = 300;

type Ground = (RelationId, Vec<Word>);

/// The examples that a model fails.
#[derive(Default)]
struct Verdict {
    too_high: Vec<Ground>,
    too_low: Vec<Ground>,
    /// Whether no earlier model was better.
    is_best: bool,
}

struct Selection<'a, 's> {
    search: &'a mut Search<'s>,
    wanted: &'a Wanted,
    model: Database,
    /// The wanted tuples that are given up.
    underivable: Vec<Ground>,
    solver: BasicSolver,
    /// For each free clause, that it is on.
    literals: Vec<Lit>,
    /// For each clause, the sets with it that cannot all be on.
    conflicts: Vec<Vec<Vec<usize>>>,
    /// The clauses that may lower a degree. What is learnt holds only while they stay as they are.
    unstable: Vec<usize>,
}

pub(super) fn fit(
    draft: &Draft<'_>,
    wanted: &Wanted,
    search: &mut Search<'_>,
) -> Result<(), Error> {
    let unstable = influence::beneath_lookups(&draft.program, &wanted.relations());
    let (mut solver, count) = (BasicSolver::default(), search.free.len());
    let (cancel, deadline) = (draft.options.cancel.clone(), search.deadline);
    solver.cb_mut().set_stop(move || {
        cancel.is_cancelled() || deadline.is_some_and(|it| std::time::Instant::now() >= it)
    });
    let mut selection = Selection {
        model: score::live_model(draft, wanted)?,
        literals: (0..count).map(|_| Lit::new(solver.new_var_default(), true)).collect(),
        conflicts: vec![Vec::new(); count],
        unstable: (0..count).filter(|&at| unstable.contains(&search.free[at])).collect(),
        underivable: Vec::new(),
        solver,
        search,
        wanted,
    };
    let (start, (_, loss)) = (selection.search.start.clone(), selection.judge());
    selection.search.record(&start, loss, f64::INFINITY);
    let free: Numbers = selection.search.free.iter().copied().collect();
    selection.underivable = influence::underivable(draft, wanted, &free, Some(&selection.model))?;
    selection.search.note_underivable(draft, &selection.underivable);

    // However soon the time runs out, the best weights are each 0 or 1.
    selection.search.deadline = None;
    selection.step(&vec![false; count])?;
    selection.search.deadline = deadline;
    let is_met = selection.solve()?;
    if is_met {
        selection.search.deadline = None;
    }
    selection.improve(is_met)
}

impl Selection<'_, '_> {
    fn judge(&self) -> (Verdict, Loss) {
        let (mut verdict, mut loss) = (Verdict::default(), Loss::default());
        for target in &self.wanted.targets {
            for (tuple, wanted, found) in self.wanted.outcomes(target, &self.model) {
                loss.count += 1;
                if !is_tied(wanted, found) {
                    loss.sum += (found.get() - wanted.get()).powi(2).max(f64::MIN_POSITIVE);
                    let side =
                        if found > wanted { &mut verdict.too_high } else { &mut verdict.too_low };
                    side.push((target.relation, tuple.to_vec()));
                }
            }
        }
        (verdict, loss)
    }

    /// Switches the model's clauses; `None` if it cannot have these on.
    fn step(&mut self, on: &[bool]) -> Result<Option<Verdict>, Error> {
        self.search.check()?;
        let weights: Vec<Degree> = on.iter().map(|&is_on| Degree::new(f64::from(is_on))).collect();
        match self.model.reweigh(|number| self.search.place(number).map(|at| weights[at])) {
            Err(error) if matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Limit) => {
                return Ok(None);
            }
            outcome => outcome?,
        }
        let (mut verdict, loss) = self.judge();
        verdict.is_best = self.search.record(&weights, loss, loss.sum);
        self.search.fit.solved = Some(self.search.least == 0.0);
        verdict.too_low.retain(|tuple| !self.underivable.contains(tuple));
        Ok(Some(verdict))
    }

    /// Tells whether it found clauses that meet all examples but the underivable.
    fn solve(&mut self) -> Result<bool, Error> {
        let mut proposals = 0;
        while let Some(on) = self.propose()? {
            proposals += 1;
            match self.step(&on)? {
                None => self.learn(&on, &(0..on.len()).collect::<Vec<usize>>()),
                Some(verdict) if verdict.too_high.is_empty() && verdict.too_low.is_empty() => {
                    return Ok(true);
                }
                Some(verdict) => {
                    self.blame(&on, &verdict.too_high);
                    if !verdict.too_low.is_empty() {
                        // A short list takes many steps to find, so it gets at most half of them.
                        let is_due = proposals > PATIENCE && self.search.fit.steps < 2 * proposals;
                        self.require(on, is_due && verdict.too_high.is_empty())?;
                    }
                }
            }
        }
        Ok(false)
    }

    /// A setting that nothing learnt refutes, with as many clauses on as that allows.
    fn propose(&mut self) -> Result<Option<Vec<bool>>, Error> {
        if self.solver.solve_limited(&[]) != lbool::TRUE {
            return self.search.check().map(|()| None);
        }
        let mut on: Vec<bool> =
            self.literals.iter().map(|&it| self.solver.value_lit(it) == lbool::TRUE).collect();
        for at in self.switchable(&on) {
            on[at] = true;
            on[at] = !self.conflicts[at].iter().any(|all| all.iter().all(|&other| on[other]));
        }
        Ok(Some(on))
    }

    /// In random order, the clauses that are off, can lower no degree, and are not ruled out.
    fn switchable(&mut self, on: &[bool]) -> Vec<usize> {
        let is_open = |&at: &usize| self.solver.value_lvl_0(self.literals[at]) != lbool::FALSE;
        let off = (0..on.len()).filter(|at| !on[*at] && self.unstable.binary_search(at).is_err());
        let mut off: Vec<usize> = off.filter(is_open).collect();
        self.search.rng.shuffle(&mut off);
        off
    }

    /// Learns that one of these clauses, or an unstable one, must differ from a setting.
    fn learn(&mut self, on: &[bool], clauses: &[usize]) {
        let differs = |&at: &usize| if on[at] { !self.literals[at] } else { self.literals[at] };
        self.solver
            .add_clause_reuse(&mut clauses.iter().chain(&self.unstable).map(differs).collect());
        let conflict: Vec<usize> = clauses.iter().copied().filter(|&at| on[at]).collect();
        conflict.iter().for_each(|&at| self.conflicts[at].push(conflict.clone()));
    }

    /// Learns from the proofs of the tuples that are too high. A proof ends at a tuple that is no
    /// higher than wanted, since every solution has that too.
    fn blame(&mut self, on: &[bool], too_high: &[Ground]) {
        let mut tape = Tape::default();
        let mut input = |leaf, _| match leaf {
            Leaf::Factor(number) => self.search.place(number),
            Leaf::Fact(..) => None,
        };
        let mut tracer = Tracer::new(&self.model, &mut tape, &mut input);
        for target in &self.wanted.targets {
            let met = target.listed().filter(|it| target.found(&self.model, it.0) <= it.1);
            met.for_each(|(tuple, _)| tracer.assume(self.model.table(target.relation), tuple));
        }
        let roots: Vec<_> = too_high
            .iter()
            .map(|(id, tuple)| tracer.degree(self.model.table(*id), tuple))
            .collect();
        let mut proofs: Vec<Vec<usize>> =
            roots.into_iter().map(|root| tape.inputs_of(root)).collect();
        proofs.sort_by_key(Vec::len);
        let mut least: Vec<Vec<usize>> = Vec::new();
        for proof in proofs {
            if !least.iter().any(|known| known.iter().all(|at| proof.binary_search(at).is_ok())) {
                self.learn(on, &proof);
                least.push(proof);
            }
        }
    }

    /// Learns that the clauses which are off cannot all be. To shorten that list, it may first switch on
    /// all that leaves some tuple too low.
    fn require(&mut self, mut on: Vec<bool>, shortens: bool) -> Result<(), Error> {
        let mut needed = self.switchable(&on);
        if shortens {
            needed = self.switch(&mut on, &needed, |verdict| !verdict.too_low.is_empty())?;
        }
        self.learn(&on, &needed);
        Ok(())
    }

    /// Switches off each clause that the best setting can do without and, unless that meets the
    /// examples, switches on each that makes it better.
    fn improve(&mut self, is_met: bool) -> Result<(), Error> {
        let mut on: Vec<bool> = self.search.best.iter().map(|it| it.is_positive()).collect();
        loop {
            let before = on.clone();
            let [mut used, unused] = [true, false]
                .map(|is_on| (0..on.len()).filter(|&at| on[at] == is_on).collect::<Vec<usize>>());
            self.search.rng.shuffle(&mut used);
            self.switch(&mut on, &used, |verdict| verdict.is_best)?;
            for at in unused.into_iter().filter(|_| !is_met) {
                let least = self.search.least;
                on[at] = true;
                self.step(&on)?;
                on[at] = self.search.least < least;
                self.search.best[at] = Degree::new(f64::from(on[at]));
            }
            if on == before {
                return Ok(());
            }
        }
    }

    /// Switches as many of some clauses as leave the verdict acceptable, by halves, and returns the rest.
    fn switch(
        &mut self,
        on: &mut [bool],
        clauses: &[usize],
        accepts: fn(&Verdict) -> bool,
    ) -> Result<Vec<usize>, Error> {
        let (mut pending, mut refused) = (vec![clauses], Vec::new());
        while let Some(group) = pending.pop().filter(|group| !group.is_empty()) {
            group.iter().for_each(|&at| on[at] = !on[at]);
            if !self.step(on)?.as_ref().is_some_and(accepts) {
                group.iter().for_each(|&at| on[at] = !on[at]);
                match group {
                    [only] => refused.push(*only),
                    _ => pending.extend(<[_; 2]>::from(group.split_at(group.len() / 2))),
                }
            }
        }
        Ok(refused)
    }
}
