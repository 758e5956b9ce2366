//! `.gr`: lines of a weight, a left side and a right side. A symbol never on the left is a word.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::diagnostic::limits;
use crate::diagnostic::source::Source;
use crate::syntax::tree::Statement;
use crate::value::degree::{Degree, FLOOR};

use super::{Production, Symbol, span_of, statements, too_long};

pub(crate) fn parse_gr(source: &Source, diagnostics: &mut Vec<Diagnostic>) -> Vec<Statement> {
    let lines = source.text.split('\n').map(str::trim);
    let lines = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
    let comments = Comments::of(lines.clone());
    let (mut productions, mut first_odds, mut cuts) = (Vec::new(), None, Vec::new());
    let mut odds = Vec::new();
    for line in lines {
        let (rule, comment) = line.split_at(comments.start(line));
        match production(source, rule) {
            Ok((production, number)) => {
                first_odds = first_odds.or((number > 1.0).then_some(rule));
                odds.push(number);
                cuts.extend((!comment.is_empty()).then_some((productions.len(), comment)));
                productions.push(production);
            }
            Err(diagnostic) => diagnostics.push(diagnostic),
        }
        if diagnostics.len() >= limits::ERRORS {
            break;
        }
    }
    diagnostics.extend(doubtful_comment(source, &productions, &cuts));
    if let Some(rule) = first_odds {
        normalise(&mut productions, &odds);
        let message = "a weight is above 1, so the weights are read as odds";
        let hint = "each is divided by the total of its left side";
        diagnostics.push(source.warning(span_of(source, rule), message).with_hint(hint));
    }
    let nonterminals: FxHashSet<&str> = productions.iter().map(|rule| rule.left.name).collect();
    for symbol in productions.iter_mut().flat_map(|rule| &mut rule.right) {
        if nonterminals.contains(symbol.text()) {
            *symbol = Symbol::Nonterminal(symbol.text().into());
        }
    }
    statements(source, productions, nonterminals.get("ROOT").map(|&root| root.into()))
}

/// Tells a `#` that starts a comment from one in a symbol, as the Penn Treebank has them.
struct Comments<'a> {
    /// The left sides with a `#` that are symbols as they stand.
    symbols: FxHashSet<&'a str>,
}

impl<'a> Comments<'a> {
    /// A left side `A#b` is a symbol, unless right sides use `A` and none uses `A#b`.
    fn of(lines: impl Iterator<Item = &'a str> + Clone) -> Comments<'a> {
        let lefts = lines.clone().filter_map(|line| line.split_whitespace().nth(1));
        let mut symbols: FxHashSet<&str> = lefts.filter(|left| left.contains('#')).collect();
        if !symbols.is_empty() {
            let used: FxHashSet<&str> =
                lines.flat_map(|line| line.split_whitespace().skip(2)).collect();
            let is_cut = |left: &str| left.split('#').next().is_some_and(|it| used.contains(it));
            symbols.retain(|left| used.contains(left) || !is_cut(left));
        }
        Comments { symbols }
    }

    /// Where the line's comment starts; its length if it has none.
    fn start(&self, line: &str) -> usize {
        let mut cells = line.split_whitespace().enumerate().peekable();
        while let Some((nth, cell)) = cells.next() {
            let is_last = cells.peek().is_none_or(|(_, next)| next.starts_with('#'));
            let is_symbol = (nth == 2 && cell == "#" && is_last) || self.symbols.contains(cell);
            if let Some(at) = cell.find('#').filter(|_| !is_symbol) {
                return cell.as_ptr().addr() - line.as_ptr().addr() + at;
            }
        }
        line.len()
    }
}

/// The first comment that may have been meant as a word: an empty one, as in `C#`, or one that
/// starts with a word of the grammar. `cuts` has each comment and the index of its production.
fn doubtful_comment(
    source: &Source,
    productions: &[Production],
    cuts: &[(usize, &str)],
) -> Option<Diagnostic> {
    let has_word = productions.iter().flat_map(|rule| &rule.right).any(|it| it.text() == "#");
    let (_, comment) = cuts.iter().find(|&&(at, comment)| {
        let is_spaced = source.text[..span_of(source, comment).start].ends_with([' ', '\t']);
        let is_word = has_word && is_spaced && comment.split_whitespace().next() == Some("#");
        comment == "#" || (is_word && !productions[at].right.iter().any(|it| it.text() == "#"))
    })?;
    let message = "this `#` is read as the start of a comment";
    let hint = "`#` is a word only where it is the whole right side";
    Some(source.warning(span_of(source, &comment[..1]), message).with_hint(hint))
}

/// A rule, and its weight as a number, which may be above 1.
fn production<'a>(source: &Source, rule: &'a str) -> Result<(Production<'a>, f64), Diagnostic> {
    let mut cells = rule.split_whitespace();
    let (Some(first), Some(left)) = (cells.next(), cells.next()) else {
        let message = "expected a weight, a left side and a right side";
        return Err(source.error(span_of(source, rule), message));
    };
    let odds = first.parse().ok().filter(|odds| (1.0..=f64::MAX).contains(odds));
    let weight = Degree::read(first).ok().or(odds.map(|_| Degree::ONE)).ok_or_else(|| {
        source.error(span_of(source, first), "a rule's weight must be a number from 0 up")
    })?;
    let right: Vec<Symbol> = cells.take(limits::BODY_LENGTH + 1).map(Symbol::Terminal).collect();
    if right.len() > limits::BODY_LENGTH {
        return Err(too_long(source, left));
    }
    Ok((Production { weight, left: left.into(), right }, odds.unwrap_or(weight.get())))
}

/// Divides each weight by the total of its left side.
fn normalise(productions: &mut [Production], odds: &[f64]) {
    // A power of two keeps a total finite, and changes no digit of a large weight.
    const SCALE: f64 = 1.0 / (1u64 << 32) as f64;
    let mut sides: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
    for (at, rule) in productions.iter().enumerate().filter(|(_, rule)| rule.weight.is_positive()) {
        sides.entry(rule.left.name).or_default().push(at);
    }
    for side in sides.into_values() {
        let total = |scale: f64| side.iter().map(|&at| odds[at] * scale).sum::<f64>();
        let scale = if total(1.0).is_finite() { 1.0 } else { SCALE };
        let total = total(scale);
        let cost = |&at: &usize| productions[at].weight.cost() - odds[at].max(1.0).ln();
        let costs: Vec<f64> = side.iter().map(cost).collect();
        let least = costs.iter().copied().fold(f64::INFINITY, f64::min);
        let rest = costs.iter().map(|cost| (least - cost).exp()).sum::<f64>().ln();
        for (&at, cost) in side.iter().zip(costs) {
            let weight = &mut productions[at].weight;
            *weight = match odds[at] * scale / total {
                share @ FLOOR.. if !weight.is_tiny() => Degree::new(share),
                _ => Degree::from_cost(cost - least + rest),
            };
        }
    }
}
