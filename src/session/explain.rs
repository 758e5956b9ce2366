//! An atom or a node of a proof, in words.

use gradus::{
    Aggregated, Combination, Degree, Notation, ProofId, ProofNode, Proofs, Reason, Value,
    format_degree,
};

/// How many of the degrees that are merged are written out.
const SPELLED: usize = 8;

pub(crate) struct Explainer<'a> {
    pub(crate) proofs: &'a Proofs,
    pub(crate) notation: Notation,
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
pub(crate) fn below_threshold(
    literal: &str,
    cause: &str,
    threshold: Degree,
    notation: Notation,
) -> String {
    let absence = if literal == cause { String::new() } else { format!("there is no {literal}: ") };
    format!("{absence}{cause} is {}", beyond(threshold, notation))
}

/// Where a degree lies that the threshold cuts.
pub(crate) fn beyond(threshold: Degree, notation: Notation) -> String {
    let side = if notation.costs { "above" } else { "below" };
    format!("{side} the threshold {}", notation.spell(threshold))
}

/// Whether a child alone decides the minimum that its parent takes, or shares that with fewer than
/// all of its siblings.
pub(crate) fn is_weakest(proofs: &Proofs, parent: ProofId, child: ProofId) -> bool {
    let (parent, degree) = (&proofs[parent], proofs[child].precise);
    let mut siblings = parent.children.iter().map(|&sibling| proofs[sibling].precise);
    matches!(parent.reason, Reason::Derived { combination: Combination::Min, .. })
        && siblings.clone().all(|sibling| sibling >= degree)
        && siblings.any(|sibling| sibling > degree)
}

impl Explainer<'_> {
    /// The atom, with `not` if it is negated.
    pub(crate) fn literal(&self, node: &ProofNode) -> String {
        format!("{}{}", if node.reason == Reason::Negated { "not " } else { "" }, node.atom())
    }

    /// The degree or the cost, and the sum that gives it.
    pub(crate) fn arithmetic(&self, node: &ProofNode) -> String {
        let Notation { exact, costs, .. } = self.notation;
        let whole = self.notation.spell(node.precise);
        // Only the degrees show what is neither a sum nor a maximum of costs.
        let in_degrees = |sum: String| if costs { format!("-ln({sum})") } else { sum };
        let (factor, combination, shares) = match &node.reason {
            Reason::Negated => {
                let sum = format!("1 - {}", format_degree(1.0 - node.degree, exact));
                return format!("{whole} = {}", in_degrees(sum));
            }
            Reason::Merged { merge, count: count @ 2.., .. } => {
                let parts = node
                    .children
                    .iter()
                    .take(SPELLED)
                    .map(|&it| Notation::degrees(exact).spell(self.proofs[it].precise));
                let parts: Vec<String> =
                    parts.chain((*count > SPELLED).then(|| "...".to_owned())).collect();
                let sum = match (merge.is_sum(), node.degree) {
                    (true, 1.0) => format!("min(1, {})", parts.join(" + ")),
                    (true, _) => parts.join(" + "),
                    (false, _) => format!("noisy_or({})", parts.join(", ")),
                };
                return format!("{whole} = {}", in_degrees(sum));
            }
            Reason::Derived { precise_factor, combination, shares, .. }
                if !node.children.is_empty() =>
            {
                (self.notation.spell(*precise_factor), combination, shares)
            }
            _ => return whole,
        };
        let spell = |notation: Notation| -> Vec<String> {
            node.children.iter().map(|&child| notation.spell(self.proofs[child].precise)).collect()
        };
        let (children, degrees) = (spell(self.notation), || spell(Notation::degrees(exact)));
        let times = if costs { " + " } else { " × " };
        let bracketed = |sum: String| if costs { in_degrees(sum) } else { format!("({sum})") };
        let body = match combination {
            _ if children.len() == 1 => children.concat(),
            Combination::Product => children.join(times),
            Combination::Min if costs => format!("max({})", children.join(", ")),
            Combination::Lukasiewicz => {
                bracketed(format!("{} - {}", degrees().join(" + "), children.len() - 1))
            }
            Combination::Mean if !shares.is_empty() => {
                let term = |(&share, degree)| format!("{} × {degree}", format_degree(share, exact));
                bracketed(
                    shares.iter().zip(degrees()).map(term).collect::<Vec<String>>().join(" + "),
                )
            }
            named => in_degrees(format!("{named}({})", degrees().join(", "))),
        };
        format!("{whole} = {factor}{times}{body}").replace(" + -ln", " - ln")
    }

    /// The lines that show the members of an aggregate.
    pub(crate) fn members(&self, aggregated: &Aggregated) -> Vec<String> {
        let lines = aggregated.members.iter().map(|member| {
            let measure = member.value.as_ref().map_or_else(
                || self.notation.spell(member.degree),
                |value| format!("gives {value}"),
            );
            format!("{}  {measure}", member.literals.join(", "))
        });
        let more = aggregated.count - aggregated.members.len();
        lines.chain((more > 0).then(|| format!("and {more} more"))).collect()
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
            Reason::Answer => "answer".to_owned(),
            Reason::Merged { merge, count, .. } => {
                let (noun, shown) =
                    (if *count == 1 { "derivation" } else { "derivations" }, node.children.len());
                let cut = if shown < *count {
                    format!(", of which these are the {shown} greatest")
                } else {
                    String::new()
                };
                format!("{merge} of {count} {noun}{cut}")
            }
            _ => "stated by an update".to_owned(),
        }
    }
}
