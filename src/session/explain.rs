//! An atom or a node of a proof, in words.

use gradus::{Combination, ProofId, ProofNode, Proofs, Reason, Value, format_degree};

pub(crate) struct Explainer<'a> {
    pub(crate) proofs: &'a Proofs,
    pub(crate) exact: bool,
}

/// A ground atom, as a program would spell it.
pub(crate) fn atom(relation: &str, tuple: &[Value]) -> String {
    let arguments: Vec<String> = tuple.iter().map(Value::to_string).collect();
    if tuple.is_empty() {
        relation.to_owned()
    } else {
        format!("{relation}({})", arguments.join(", "))
    }
}

/// Why a literal of a body is absent, where `cause` falls below the threshold.
pub(crate) fn below_threshold(literal: &str, cause: &str, threshold: &str) -> String {
    let absence = if literal == cause { String::new() } else { format!("there is no {literal}: ") };
    format!("{absence}{cause} is below the threshold {threshold}")
}

/// Whether a child alone decides the minimum that its parent takes, or shares that with fewer than
/// all of its siblings.
pub(crate) fn is_weakest(proofs: &Proofs, parent: ProofId, child: ProofId) -> bool {
    let (parent, degree) = (&proofs[parent], proofs[child].degree);
    let mut siblings = parent.children.iter().map(|&sibling| proofs[sibling].degree);
    matches!(parent.reason, Reason::Derived { combination: Combination::Min, .. })
        && siblings.clone().all(|sibling| sibling >= degree)
        && siblings.any(|sibling| sibling > degree)
}

impl Explainer<'_> {
    /// The atom, with `not` if it is negated.
    pub(crate) fn literal(&self, node: &ProofNode) -> String {
        format!("{}{}", if node.reason == Reason::Negated { "not " } else { "" }, node.atom())
    }

    /// The degree, and the sum that gives it.
    pub(crate) fn arithmetic(&self, node: &ProofNode) -> String {
        let show = |degree: f64| format_degree(degree, self.exact);
        let degrees: Vec<String> =
            node.children.iter().map(|&child| show(self.proofs[child].degree)).collect();
        let sum = match &node.reason {
            Reason::Negated => format!("1 - {}", show(1.0 - node.degree)),
            Reason::Derived { factor, combination, shares, .. } if !degrees.is_empty() => {
                let body = match combination {
                    _ if degrees.len() == 1 => degrees[0].clone(),
                    Combination::Product => degrees.join(" × "),
                    Combination::Lukasiewicz => {
                        format!("({} - {})", degrees.join(" + "), degrees.len() - 1)
                    }
                    Combination::Mean if !shares.is_empty() => {
                        let terms: Vec<String> = shares
                            .iter()
                            .zip(&degrees)
                            .map(|(&share, degree)| format!("{} × {degree}", show(share)))
                            .collect();
                        format!("({})", terms.join(" + "))
                    }
                    named => format!("{named}({})", degrees.join(", ")),
                };
                format!("{} × {body}", show(*factor))
            }
            _ => return show(node.degree),
        };
        format!("{} = {sum}", show(node.degree))
    }

    /// The clause or the place that the node comes from.
    pub(crate) fn source(&self, node: &ProofNode) -> String {
        match &node.reason {
            Reason::Derived { number, label, readings, .. } => {
                let by = label
                    .as_ref()
                    .map_or_else(|| format!("by clause {number}"), |label| format!("by {label}"));
                readings
                    .iter()
                    .fold(by, |text, (literal, value)| format!("{text}; {literal} = {value}"))
            }
            Reason::Stated { place: Some((file, line)), .. } => format!("stated at {file}:{line}"),
            Reason::Negated => "negation".to_owned(),
            _ => "stated by an update".to_owned(),
        }
    }
}
