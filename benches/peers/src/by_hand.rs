//! Code written for one workload, as the floor for any engine: Dijkstra's algorithm for paths, and
//! the `csv` crate alone for a load.

use std::collections::BinaryHeap;
use std::path::Path;

use crate::input::{each_row, edge, edges, ids};
use crate::*;

pub fn run(workload: &str, folder: &Path) -> ! {
    match workload {
        "min" => reach::<false>(folder),
        "product" => reach::<true>(folder),
        "closure" => closure(folder),
        "load" => load(folder),
        _ => panic!("no code by hand has the workload {workload}"),
    }
}

/// For each node, the nodes that follow it and the degrees of the edges.
fn successors(edges: Vec<(Id, Id, Degree)>) -> Vec<Vec<(Id, Degree)>> {
    let nodes = edges.iter().map(|&(from, to, _)| from.max(to) as usize + 1).max().unwrap_or(0);
    let mut successors = vec![Vec::new(); nodes];
    edges.into_iter().for_each(|(from, to, degree)| successors[from as usize].push((to, degree)));
    successors
}

/// The best degree of each node, from each set of first steps in turn.
fn search<const MULTIPLIES: bool>(
    graph: &[Vec<(Id, Degree)>],
    searches: impl Iterator<Item = Vec<(Id, Degree)>>,
    least: Degree,
) -> Vec<Degree> {
    let (mut found, mut best, mut queue) = (Vec::new(), vec![0; graph.len()], BinaryHeap::new());
    for firsts in searches {
        best.fill(0);
        let mut offers = firsts;
        loop {
            for (node, degree) in offers.drain(..) {
                if degree >= least && degree > best[node as usize] {
                    best[node as usize] = degree;
                    queue.push((degree, node));
                }
            }
            let Some((degree, node)) = queue.pop() else { break };
            if degree == best[node as usize] {
                found.push(degree);
                offers.extend(
                    graph[node as usize]
                        .iter()
                        .map(|&(next, edge)| (next, extended::<MULTIPLIES>(degree, edge))),
                );
            }
        }
    }
    found
}

fn reach<const MULTIPLIES: bool>(folder: &Path) -> ! {
    let searches = ids(folder, "source").into_iter().map(|[source]| vec![(source, CERTAIN)]);
    finish_degrees(
        search::<MULTIPLIES>(&successors(edges(folder, "edge")), searches, 0).into_iter(),
    )
}

/// However a path is split, its degree is the product of its edges and of a factor for each joint.
fn closure(folder: &Path) -> ! {
    let graph =
        successors(edges(folder, "binds").into_iter().filter(|edge| edge.2 >= THRESHOLD).collect());
    finish_degrees(search::<true>(&graph, graph.iter().cloned(), THRESHOLD).into_iter())
}

/// Reads and parses every cell, and keeps nothing.
fn load(folder: &Path) -> ! {
    let (mut count, mut sum) = (0u64, 0.0);
    each_row(folder, "edge", |row| {
        (count, sum) = (count + 1, sum + f64::from_bits(std::hint::black_box(edge(row)).2))
    });
    println!("{count} {sum}");
    std::process::exit(0)
}
