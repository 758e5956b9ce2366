//! Joins the nodes that form a cycle. Any two of them may give far more than all together, so they
//! become one step, which the dataflow runs as a worst-case optimal join.

use ordered_float::OrderedFloat;

use crate::value::constraint::Var;

use super::BodyPlanner;

impl BodyPlanner<'_, '_, '_, '_> {
    /// If the body has a cycle, makes one join towards resolving it, and returns its place.
    pub(super) fn join_cycle(&mut self) -> Option<usize> {
        let core = self.cyclic_core()?;
        if let Some((left, right)) = self.harmless_pair().or_else(|| self.shortening_pair(&core)) {
            return Some(self.join(left, right));
        }
        let mut used = core.clone();
        core.iter().for_each(|&at| self.reduce(at, &mut used));
        core.iter().for_each(|&at| self.close(at));
        let mut others: Vec<_> = core[1..].iter().rev().map(|&at| self.nodes.remove(at)).collect();
        while let Some(other) = others.pop() {
            self.nodes[core[0]] = self.pair(self.nodes[core[0]].clone(), other, 0);
        }
        Some(core[0])
    }

    /// The nodes of one cycle, found among those that the GYO reduction leaves.
    fn cyclic_core(&self) -> Option<Vec<usize>> {
        if self.nodes.len() < 3 || self.is_in_order {
            return None;
        }
        let mut core: Vec<usize> = (0..self.nodes.len()).collect();
        let is_ear = |core: &[usize], at: usize| {
            let others =
                || core.iter().filter(|&&other| other != at).map(|&other| &self.nodes[other]);
            let mut shared = self.nodes[at].vars.clone();
            shared.retain(|&var| others().any(|other| other.binds(var)));
            shared.is_empty() || others().any(|other| other.binds_all(&shared))
        };
        while let Some(ear) = core.iter().position(|&at| is_ear(&core, at)) {
            core.remove(ear);
        }
        let mut connected = vec![*core.first()?];
        let touches = |connected: &[usize], at: usize| {
            connected
                .iter()
                .any(|&other| self.nodes[at].vars.iter().any(|&var| self.nodes[other].binds(var)))
        };
        while let Some(&next) =
            core.iter().find(|&&at| !connected.contains(&at) && touches(&connected, at))
        {
            connected.push(next);
        }
        connected.sort_unstable();
        // A key that failed to compute needs the second entry that only a join of two has.
        let is_sound =
            pairs(&connected).all(|(a, b)| self.nodes[a].sound_key(&self.nodes[b]).is_some());
        is_sound.then_some(connected)
    }

    /// Two nodes of which one only filters the other.
    fn harmless_pair(&self) -> Option<(usize, usize)> {
        let all: Vec<usize> = (0..self.nodes.len()).collect();
        let live: Vec<Vec<Var>> = all.iter().map(|&at| self.live(at)).collect();
        pairs(&all)
            .find(|&(a, b)| self.nodes[a].binds_all(&live[b]) || self.nodes[b].binds_all(&live[a]))
    }

    /// In a cycle longer than three, the cheapest two nodes whose join is the last use of a
    /// variable. Its helper then stands for all the paths between its ends.
    fn shortening_pair(&self, core: &[usize]) -> Option<(usize, usize)> {
        let wanted = self.wanted();
        let drops_a_key = |&(a, b): &(usize, usize)| {
            let users = |var: Var| self.nodes.iter().filter(|node| node.binds(var)).count();
            let mut key = self.nodes[a].vars.iter().filter(|&&var| self.nodes[b].binds(var));
            core.len() > 3 && key.any(|var| !wanted.contains(var) && users(*var) == 2)
        };
        let projected = self.projected_estimates();
        pairs(core)
            .filter(drops_a_key)
            .min_by_key(|&(a, b)| OrderedFloat(projected[a].joined_rows(&projected[b], 0)))
    }
}

fn pairs(places: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    places.iter().enumerate().flat_map(|(at, &a)| places[at + 1..].iter().map(move |&b| (a, b)))
}
