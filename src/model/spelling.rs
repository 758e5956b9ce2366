//! The facts that stand for a sentence. They depend on the grammar, so they follow its changes.

use crate::check::program::{Checked, RelationId};
use crate::constraint::Expr;
use crate::dataflow::Facts;
use crate::degree::Degree;
use crate::dictionary::Dictionary;
use crate::syntax::POSITION;
use crate::value::Value;

use super::inputs::Files;

#[derive(Clone, Default, PartialEq)]
pub(super) struct Spelling {
    pub(super) words: Vec<Value>,
    /// Where the words are stated, once the grammar has a terminal.
    word_relation: Option<RelationId>,
    /// Where the first position is stated, once the grammar has an empty rule.
    position_relation: Option<RelationId>,
}

/// The first argument of each terminal of the grammar.
pub(super) fn terminals(program: &Checked) -> impl Iterator<Item = &Expr> {
    let (atoms, words) =
        (program.clauses.values().flat_map(|clause| clause.body.atoms()), program.words());
    atoms.filter(move |atom| Some(atom.relation) == words).map(|atom| &atom.arguments[0])
}

/// `4` is the number, unless the grammar has the word "4".
fn word(program: &Checked, token: &str) -> Value {
    let number = token
        .parse::<i64>()
        .map(Value::from)
        .ok()
        .or_else(|| token.parse().ok().and_then(Value::number));
    let is_token =
        |terminal: &Expr| matches!(terminal, Expr::Constant(it) if it.as_text() == Some(token));
    number
        .filter(|number| number.to_string() == token && !terminals(program).any(is_token))
        .unwrap_or_else(|| token.into())
}

impl Spelling {
    pub(super) fn of(program: &Checked, sentence: &str) -> Spelling {
        Spelling {
            words: sentence.split_whitespace().map(|token| word(program, token)).collect(),
            word_relation: program.words(),
            position_relation: program.named(POSITION),
        }
    }

    /// What to withdraw and state for a sentence that begins at `start` and was spelled as `old`.
    pub(super) fn replacing(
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
            for (nth, word) in spelling.words.iter().enumerate() {
                if is_moved || other.words.get(nth) != Some(word) {
                    let at = start + nth as i64;
                    let tuple = [word, &at.into(), &(at + 1).into()];
                    facts.push(tuple.into_iter().map(&mut intern), degree, 0);
                }
            }
            all.extend(spelling.word_relation.zip(Some(facts)));
        }
        let mut first = Facts::new(1, Files::NONE);
        first.push(std::iter::once(intern(&start.into())), Degree::ONE, 0);
        all.extend(self.position_relation.zip(Some(first)));
        all
    }
}
