//! Random updates, each made both to the generated program and as the library takes it.

use gradus::Update;

use crate::datum::Datum;
use crate::seeds::Choose;
use crate::spelling::{column_names, ground, relation_name};
use crate::tree::{Combination, Degrees, Ground, Tree};

use super::Generator;

pub struct Transaction {
    /// The program afterwards.
    pub tree: Tree,
    pub next_number: usize,
    /// `None` reloads the program's text.
    pub update: Option<Update>,
    /// One edit is invalid, so none may be applied.
    pub is_invalid: bool,
    pub description: String,
}

impl Transaction {
    fn push(&mut self, description: String, edit: Update) {
        self.description += &format!("\n    {description}");
        self.update = self.update.take().map(|update| update.then(edit));
    }
}

impl Generator {
    pub fn transaction(&mut self, tree: &Tree, next_number: usize) -> Transaction {
        let mut transaction = Transaction {
            tree: tree.clone(),
            next_number,
            update: self.rng.percent(90).then(Update::new),
            is_invalid: false,
            description: "update".to_owned(),
        };
        for _ in 0..self.rng.pick(&[1, 1, 1, 1, 2, 3, 4, 8]) {
            match self.rng.u32(..100) {
                0..30 => self.state(&mut transaction),
                30..52 => self.withdraw(&mut transaction),
                52..58 => self.load(&mut transaction),
                58..80 => self.reweigh(&mut transaction),
                80..91 => self.add_clause(&mut transaction),
                91..98 => self.drop_clause(&mut transaction),
                _ => self.spoil(&mut transaction),
            }
        }
        if transaction.update.is_none() {
            self.rewrite(&mut transaction);
        }
        transaction
    }

    fn rewrite(&mut self, transaction: &mut Transaction) {
        let tree = &mut transaction.tree;
        if self.rng.percent(40) {
            tree.threshold = self.threshold();
        }
        if self.rng.percent(25) {
            tree.combination =
                self.rng.pick(&[Combination::Min, Combination::Product, Combination::Lukasiewicz]);
        }
        if self.rng.percent(25) {
            self.rng.shuffle(&mut tree.clauses);
        }
        for relation in tree.relations.iter_mut().filter(|it| it.is_folded()) {
            if self.rng.percent(40) {
                self.fold(relation);
            }
        }
        for clause in &mut tree.clauses {
            if clause.factor.is_none() && clause.weight > 0.0 && self.rng.bool() {
                clause.written_weight = clause.weight;
            }
        }
        tree.reread();
        transaction.next_number = tree.clauses.len() + 1;
        transaction.is_invalid = false;
        transaction.description = format!("reload\n{tree}");
    }

    fn fact(&mut self, tree: &Tree, chance_of_stated: u32) -> Ground {
        let relation = self.rng.usize(..tree.relations.len());
        match self.rng.choice(tree.facts.keys()) {
            Some(stated) if self.rng.percent(chance_of_stated) => stated.clone(),
            _ => self.ground(tree, relation),
        }
    }

    fn state(&mut self, transaction: &mut Transaction) {
        let (atom, degree) = (self.fact(&transaction.tree, 50), self.weight());
        let text = format!("{degree} :: {}.", ground(&atom));
        let edit = match self.rng.bool() {
            true => Update::new().add(&text),
            false => Update::new().state(
                &relation_name(atom.0),
                atom.1.iter().map(Datum::to_value),
                degree,
            ),
        };
        transaction.push(format!("+ {text}"), edit);
        transaction.tree.facts.insert(atom, degree);
    }

    fn withdraw(&mut self, transaction: &mut Transaction) {
        let atom = self.fact(&transaction.tree, 85);
        let edit = match self.rng.bool() {
            true => Update::new().remove(&ground(&atom)),
            false => {
                Update::new().withdraw(&relation_name(atom.0), atom.1.iter().map(Datum::to_value))
            }
        };
        transaction.push(format!("- {}.", ground(&atom)), edit);
        transaction.tree.facts.remove(&atom);
    }

    fn load(&mut self, transaction: &mut Transaction) {
        let at = self.rng.usize(..transaction.tree.relations.len());
        let relation = &transaction.tree.relations[at];
        if !relation.is_input || relation.columns.is_empty() {
            return;
        }
        let mut file = column_names(relation.columns.len()).join(",") + ",degree\n";
        let mut loaded = Degrees::new();
        for _ in 0..self.rng.i64(0..3 * self.size) {
            let (atom, degree) = (self.ground(&transaction.tree, at), self.weight());
            let is_compound = |datum: &Datum| matches!(datum, Datum::List(_) | Datum::Term(..));
            if atom.1.contains(&Datum::text("")) || atom.1.iter().any(is_compound) {
                continue;
            }
            for datum in &atom.1 {
                let guard = matches!(datum, Datum::Text(text) if text.parse::<f64>().is_ok());
                file += &format!("{}{},", if guard { "'" } else { "" }, datum.plain());
            }
            file += &format!("{degree}\n");
            loaded.entry(atom).and_modify(|old| *old = old.max(degree)).or_insert(degree);
        }
        let edit = Update::new().load_bytes(&relation_name(at), "rows.csv", file.as_bytes());
        transaction.push(format!("load r{at} {file:?}"), edit);
        transaction.tree.facts.extend(loaded);
    }

    fn reweigh(&mut self, transaction: &mut Transaction) {
        let Some(clause) = self.rng.choice(&mut transaction.tree.clauses) else { return };
        clause.weight = if self.rng.percent(15) { 0.0 } else { self.weight() };
        let (handle, weight) = (clause.handle(), clause.weight);
        transaction
            .push(format!("weight {handle} {weight}"), Update::new().weight(&handle, weight));
    }

    fn add_clause(&mut self, transaction: &mut Transaction) {
        let tree = &mut transaction.tree;
        let heads = (0..tree.relations.len()).filter(|&at| tree.relations[at].level > 0);
        let mut head = self.rng.pick(&heads.collect::<Vec<usize>>());
        if self.rng.percent(20) {
            let relation = self.relation(tree.relations[head].level);
            head = tree.relations.len();
            tree.relations.push(crate::tree::Relation { is_input: false, ..relation });
        }
        let mut clause = self.clause(tree, head, true);
        clause.number = transaction.next_number;
        transaction.next_number += 1;
        let text = clause.to_string();
        tree.clauses.push(clause);
        transaction.push(format!("+ {text}"), Update::new().add(&text));
    }

    fn drop_clause(&mut self, transaction: &mut Transaction) {
        let Some(at) = self.rng.choice(0..transaction.tree.clauses.len()) else { return };
        let handle = transaction.tree.clauses.remove(at).handle();
        transaction.push(format!("drop {handle}"), Update::new().drop_clause(&handle));
    }

    fn spoil(&mut self, transaction: &mut Transaction) {
        let edit = match self.rng.u32(..6) {
            0 => Update::new().weight("missing", 0.5),
            1 => Update::new().add("liar :- not liar."),
            2 => Update::new().add("loose(X) :- X > 1."),
            3 => Update::new().add("late(Y) :- X in 0..2, Y = 1 / X."),
            4 => Update::new().state("r0", [1; 20], 0.5),
            _ => {
                Update::new().add(&format!("1.5 :: {}.", ground(&self.fact(&transaction.tree, 50))))
            }
        };
        transaction.push(format!("{edit:?}"), edit);
        // A later edit must not drop the bad clause by its number.
        transaction.next_number += 1;
        transaction.is_invalid = true;
    }
}
