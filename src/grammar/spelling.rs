//! The facts that stand for a sentence. A token such as `2.50` may be a number, a text or both,
//! as the grammar has it, so these facts follow the changes to its rules and its lexicon.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::program::{Atom, Checked, Clause, Literal, RelationId};
use crate::database::View;
use crate::database::inputs::Files;
use crate::dataflow::Facts;
use crate::syntax::POSITION;
use crate::value::constraint::{Constraint, Expr, Members};
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::word::Word;
use crate::value::{NumeralError, Value, read_number};

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Spelling {
    /// The values of each token.
    pub(crate) words: Vec<Vec<Value>>,
    /// Where the words are stated, once the grammar has a terminal.
    word_relation: Option<RelationId>,
    /// Where the first position is stated, once the grammar has an empty rule.
    position_relation: Option<RelationId>,
}

/// A grammar with its stated facts: those of `model`, as `facts` are about to change them.
pub(crate) struct Lexicon<'a> {
    pub(crate) program: &'a Checked,
    pub(crate) dictionary: &'a Dictionary,
    pub(crate) model: Option<&'a dyn View>,
    pub(crate) facts: &'a [(RelationId, Facts)],
}

/// The first argument of each terminal of the grammar, with its clause.
pub(crate) fn terminals(program: &Checked) -> impl Iterator<Item = (&Clause, &Expr)> {
    let (words, positions) = (program.words(), program.named(POSITION));
    let clauses = program.clauses.values().filter(move |it| Some(it.head.relation) != positions);
    clauses.flat_map(move |clause| {
        let atoms = clause.body.atoms().filter(move |atom| Some(atom.relation) == words);
        atoms.map(move |atom| (&**clause, &atom.arguments[0]))
    })
}

/// The token's number, and whether it looks more like a code, as `007` and `+44` do.
fn numeral(token: &str) -> Option<(Value, bool)> {
    let digits = token.trim_start_matches('-').as_bytes();
    match read_number(token) {
        Ok(number) => {
            let is_code = matches!(digits, [b'0', b'0'..=b'9', ..] | [b'+', ..] | [.., b'.']);
            Some((number.to_value(), is_code))
        }
        Err(NumeralError::LongInteger(nearest)) => Some((Value::number(nearest)?, true)),
        Err(_) => None,
    }
}

fn has_constant(expr: &Expr, value: &Value) -> bool {
    match expr {
        Expr::Var(_) => false,
        Expr::Constant(constant) => constant == value,
        Expr::Apply(_, operands) => operands.iter().any(|operand| has_constant(operand, value)),
    }
}

/// Whether an atom or a constraint of the clause names the value.
fn names(clause: &Clause, value: &Value) -> bool {
    let is_in = |exprs: &[Expr]| exprs.iter().any(|expr| has_constant(expr, value));
    let in_constraint = |constraint: &Constraint| match constraint {
        Constraint::Compare(_, a, b) => has_constant(a, value) || has_constant(b, value),
        Constraint::In(_, members) | Constraint::NotIn(_, members) => match members {
            Members::Fixed(domain) => domain.contains(value.view()),
            other => is_in(other.exprs()),
        },
    };
    let mut literals = clause.body.parts.iter().map(|part| &part.literal);
    is_in(&clause.head.arguments)
        || clause.body.mentions().iter().any(|mention| is_in(&mention.atom.arguments))
        || literals.any(|it| matches!(it, Literal::Constraint(it) if in_constraint(it)))
}

impl Lexicon<'_> {
    /// A numeral is its text if the grammar has that text, and its number if the grammar has that
    /// number or may compute with it. One that the grammar lacks is read as in a fact file.
    pub(super) fn values(&self, token: &str) -> Vec<Value> {
        let text = Value::from(token);
        let Some((number, is_code)) = numeral(token) else { return vec![text] };
        let is_open = terminals(self.program).any(|(_, terminal)| terminal.as_var().is_some());
        let clauses = || self.program.clauses.values();
        let has = |value: &Value| match is_open {
            true => clauses().any(|clause| names(clause, value)) || self.states(value),
            false => terminals(self.program).any(|(_, terminal)| has_constant(terminal, value)),
        };
        let computes = || {
            let mut parts = clauses().flat_map(|clause| &clause.body.parts);
            is_open && parts.any(|part| !matches!(part.literal, Literal::Atom(_)))
        };
        match has(&text) {
            true if has(&number) || (!is_code && computes()) => vec![text, number],
            false if !is_code || has(&number) => vec![number],
            _ => vec![text],
        }
    }

    /// Whether the value is in a stated fact that some clause reads, other than a word.
    fn states(&self, value: &Value) -> bool {
        let Some(word) = self.dictionary.find(value.view()) else { return false };
        let mentions = self.program.clauses.values().flat_map(|clause| clause.body.mentions());
        let mut read: FxHashSet<RelationId> = mentions.map(|it| it.atom.relation).collect();
        read.retain(|&relation| Some(relation) != self.program.words());
        let mut holders: FxHashMap<(RelationId, &[Word]), Degree> = FxHashMap::default();
        for &relation in &read {
            let shares = self.model.map(|model| model.shares(relation));
            for share in shares.into_iter().flatten().filter(|share| share.stated() > 0) {
                let rows = share.rows().filter(|&row| share.tuple(row).contains(&word));
                holders.extend(
                    rows.map(|row| ((relation, share.tuple(row)), share.statement(row).degree)),
                );
            }
        }
        for (relation, facts) in self.facts.iter().filter(|(relation, _)| read.contains(relation)) {
            let facts = facts.iter().filter(|(tuple, _)| tuple.contains(&word));
            holders.extend(facts.map(|(tuple, stated)| ((*relation, tuple), stated.degree)));
        }
        holders.into_values().any(Degree::is_positive)
    }

    /// Whether the facts that are about to change hold a value that a numeral of the sentence may have.
    pub(crate) fn may_respell(&self, sentence: &str) -> bool {
        let numerals = sentence.split(' ').filter_map(|it| Some([numeral(it)?.0, it.into()]));
        let mut words = numerals.flatten().filter_map(|value| self.dictionary.find(value.view()));
        let tuples = || self.facts.iter().flat_map(|(_, facts)| facts.iter());
        words.any(|word| tuples().any(|(tuple, _)| tuple.contains(&word)))
    }

    pub(crate) fn spell(&self, sentence: &str) -> Spelling {
        Spelling {
            words: sentence.split_whitespace().map(|token| self.values(token)).collect(),
            word_relation: self.program.words(),
            position_relation: self.program.named(POSITION),
        }
    }
}

impl Spelling {
    /// What to withdraw and state for a sentence that begins at `start` and was spelled as `old`.
    pub(crate) fn replacing(
        &self,
        old: &Spelling,
        start: i64,
        dictionary: &mut Dictionary,
    ) -> Vec<(RelationId, Facts)> {
        let mut intern = |value: &Value| dictionary.intern(value.view());
        let mut all = Vec::new();
        for (spelling, other, degree) in [(old, self, Degree::ZERO), (self, old, Degree::ONE)] {
            let is_moved = spelling.word_relation != other.word_relation;
            let mut facts = Facts::new(3, Files::NONE);
            for (nth, values) in spelling.words.iter().enumerate() {
                let is_shared = |word| other.words.get(nth).is_some_and(|it| it.contains(word));
                for word in values.iter().filter(|word| is_moved || !is_shared(word)) {
                    let at = start + nth as i64;
                    let tuple = [word, &at.into(), &(at + 1).into()];
                    facts.push(tuple.into_iter().map(&mut intern), degree, 0);
                }
            }
            all.extend(spelling.word_relation.zip(Some(facts)));
            if spelling.position_relation != other.position_relation {
                let mut first = Facts::new(1, Files::NONE);
                first.push(std::iter::once(intern(&start.into())), degree, 0);
                all.extend(spelling.position_relation.zip(Some(first)));
            }
        }
        all
    }
}

/// Whether some terminal could match the word. A variable matches any, unless a domain or an
/// ordinary atom of its rule lists its values.
pub(crate) fn knows_word(model: &dyn View, value: &Value) -> bool {
    let word = model.dictionary().find(value.view());
    let lists = |atom: &Atom, column: usize| {
        let mut tuples = model.shares(atom.relation).flat_map(|it| it.tuples());
        tuples.any(|(tuple, _)| Some(tuple[column]) == word)
    };
    terminals(model.program()).any(|(clause, terminal)| match terminal {
        Expr::Constant(constant) => constant == value,
        _ => clause.body.parts.iter().all(|part| match &part.literal {
            Literal::Atom(atom) if !atom.is_constituent => {
                let column = atom.arguments.iter().position(|argument| argument == terminal);
                column.is_none_or(|column| lists(atom, column))
            }
            Literal::Constraint(Constraint::In(member, Members::Fixed(domain))) => {
                member != terminal || domain.contains(value.view())
            }
            _ => true,
        }),
    })
}
