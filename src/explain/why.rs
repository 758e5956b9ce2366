//! Turns derivations over the plan's steps into proof trees over the clauses that were written.

use std::sync::Arc;

use crate::check::program::{Clause, Literal, Reading, RelationId};
use crate::dataflow::STATED;
use crate::diagnostic::Error;
use crate::plan::step::Shape;
use crate::syntax::{negated_text, one_line};
use crate::value::Value;
use crate::value::constraint::{Expr, Var};
use crate::value::degree::Degree;

use super::Inquiry;
use super::best_proofs::{Choice, Search};
use super::proof::{ProofId, ProofNode, Proofs, Reason};
use super::trees::{ItemId, Read};

/// A part of a body as one derivation has it: its place, a lookup's keys, an item and its rank.
type Leaf = (usize, Vec<Var>, ItemId, usize);

impl Inquiry<'_> {
    /// The `count` best proof trees of a tuple.
    pub(crate) fn prove(
        &mut self,
        relation: RelationId,
        tuple: &[Value],
        count: usize,
    ) -> Result<Proofs, Error> {
        let mut search = Search::new(self.model);
        let roots = search.prove(relation, tuple, count)?;
        let (proofs, reads) = search.trees.finish_with_reads(roots);
        self.with_members(proofs, reads)
    }
}

impl Search<'_> {
    pub(super) fn prove(
        &mut self,
        relation: RelationId,
        tuple: &[Value],
        count: usize,
    ) -> Result<Vec<ProofId>, Error> {
        let is_present = self.model.degree_of(relation, tuple).is_positive();
        let Some(words) = self.model.words(tuple).filter(|_| is_present) else {
            return Ok(Vec::new());
        };
        let item = self.item(self.model.table(relation), words);
        Ok(self.best_trees(item, count)?.into_iter().map(|(_, tree)| tree).collect())
    }

    /// The best trees of a relation's tuple, with their degrees.
    pub(crate) fn best_trees(
        &mut self,
        item: ItemId,
        count: usize,
    ) -> Result<Vec<(Degree, ProofId)>, Error> {
        let mut trees = Vec::new();
        while trees.len() < count {
            let Some(found) =
                self.nth(item, trees.len())?.and_then(|found| Some((found.degree, found.tree?)))
            else {
                break;
            };
            trees.push(found);
        }
        Ok(trees)
    }

    /// The tree of a choice and whether it is new; `None` unless the item is of a shown relation.
    pub(crate) fn tree(
        &mut self,
        id: ItemId,
        choice: &Choice,
        degree: Degree,
    ) -> Option<(ProofId, bool)> {
        let item = &self.items[id.index()];
        let relation =
            self.model.program().relation(self.model.plan().table(item.table).role.owner()?);
        if relation.is_hidden {
            return None;
        }
        let (edge, tuple) = (
            &item.edges[choice.edge],
            self.model.dictionary().values(&item.tuple[..relation.arity]),
        );
        let (step, factor, tuple) = (edge.step, edge.factor, tuple.into_iter().map(Some).collect());
        let mut node = ProofNode::new(relation.name.clone(), tuple, degree, Reason::Negated);
        let mut reads = Vec::new();
        let identity = if item.parts > 0 {
            node.children.extend(
                edge.atoms.iter().filter_map(|part| self.items[part.index()].found[0].tree),
            );
            node.constituents = self.trees.constituents(node.children[0]);
            node.reason = Reason::Merged { merge: relation.merging.merge, count: item.parts };
            (id, None, 0, Vec::new(), Vec::new())
        } else if step == STATED {
            let share = self.model.share(item.table, &item.tuple);
            let statement = share.statement(share.find(&item.tuple)?);
            node.reason = Reason::Stated {
                place: self
                    .model
                    .file_name(statement.file)
                    .map(|file| (file.clone(), statement.line as usize)),
            };
            (id, None, 0, Vec::new(), Vec::new())
        } else {
            let clause_id = self.model.plan().step(step).last.as_ref()?.clause;
            let (clause, mut leaves) =
                (self.model.program().clauses[&clause_id].clone(), Vec::new());
            self.collect_leaves(
                id,
                choice,
                &self.model.plan().planned(clause_id).shapes,
                &mut leaves,
            );
            leaves.sort_unstable();
            reads.extend(
                leaves.into_iter().filter_map(|leaf| self.attach(&clause, leaf, &mut node)),
            );
            let written =
                |read: &Read| one_line(clause.body.source.slice(clause.body.parts[read.part].span));
            let readings: Vec<(String, Value)> =
                reads.iter().map(|read| (written(read), read.value.clone())).collect();
            let values = readings.iter().map(|(_, value)| value.clone()).collect();
            node.reason = Reason::Derived {
                number: clause.number?,
                label: clause.label.clone(),
                factor: factor.get(),
                precise_factor: factor,
                combination: self.model.program().combination_of(&clause.body),
                shares: clause.body.using.as_ref().map_or(Vec::new(), |using| using.shares.clone()),
                readings,
            };
            (id, clause.number, factor.to_bits(), node.children.clone(), values)
        };
        let identity = match self.nonterminals {
            Some(_) => (id, None, 0, node.constituents.clone(), Vec::new()),
            None => identity,
        };
        if let Some(&known) = self.trees.known.get(&identity) {
            return Some((known, false));
        }
        let tree = self.trees.push(node);
        self.trees.known.insert(identity, tree);
        self.trees.reads.extend(reads.into_iter().map(|read| (tree, read)));
        Some((tree, true))
    }

    /// Goes down through the helper tables to the parts of the clause's body.
    fn collect_leaves(
        &self,
        id: ItemId,
        choice: &Choice,
        shapes: &[Shape],
        leaves: &mut Vec<Leaf>,
    ) {
        for ((shape, &atom), &rank) in
            shapes.iter().zip(&self.items[id.index()].edges[choice.edge].atoms).zip(&choice.ranks)
        {
            match shape {
                Shape::Atom(part) => leaves.push((*part, Vec::new(), atom, rank)),
                Shape::Lookup(part, keys) => leaves.push((*part, keys.clone(), atom, rank)),
                Shape::Helper(shapes) => self.collect_leaves(
                    atom,
                    &self.items[atom.index()].found[rank].choice,
                    shapes,
                    leaves,
                ),
            }
        }
    }

    /// Adds a leaf to a node's children, or returns the value that it read.
    fn attach(
        &mut self,
        clause: &Arc<Clause>,
        (place, keys, item, rank): Leaf,
        node: &mut ProofNode,
    ) -> Option<Read> {
        let (part, item, dictionary) =
            (&clause.body.parts[place], &self.items[item.index()], self.model.dictionary());
        let found = &item.found[rank];
        match &part.literal {
            Literal::Atom(atom) if self.model.program().relation(atom.relation).is_negation() => {
                let value = |name: &str| {
                    let at = atom.vars().position(|var| clause.body.name(var) == Some(name))?;
                    Some(dictionary.value(item.tuple[at]).to_string())
                };
                let enclosed = negated_text(clause.body.source.slice(part.span), value);
                let degree = found.degree;
                node.children.push(self.trees.negation(enclosed.into(), Vec::new(), degree));
            }
            Literal::Lookup(lookup) if lookup.enclosed().is_some() => {}
            Literal::Atom(atom) => {
                node.children.extend(found.tree);
                node.constituents.extend(found.tree.filter(|_| atom.is_constituent));
            }
            Literal::Lookup(lookup) if let Reading::Not(atom) = &lookup.reading => {
                let value = |argument: &Expr| match argument {
                    Expr::Constant(value) => Some(value.clone()),
                    other => Some(dictionary.value(
                        item.tuple[keys.iter().position(|&key| Some(key) == other.as_var())?],
                    )),
                };
                let relation = self.model.program().relation(atom.relation).name.clone();
                let tuple = atom.arguments.iter().map(value).collect();
                node.children.push(self.trees.negation(relation, tuple, found.degree));
            }
            _ => {
                let (keys, value) = (
                    keys.into_iter().zip(dictionary.values(&item.tuple)),
                    dictionary.value(*item.tuple.last()?),
                );
                return Some(Read {
                    clause: clause.clone(),
                    part: place,
                    keys: keys.collect(),
                    value,
                });
            }
        }
        None
    }
}
