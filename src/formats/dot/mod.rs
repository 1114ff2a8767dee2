//! Graphviz DOT as a task graph: nodes are tasks, and edges are dependencies or transfers.

mod graph;
mod tokens;

use rustc_hash::FxHashSet;
use serde_json::{Value, json};

use self::graph::{Amount, Graph};
use super::error::{at_most, quoted};
use super::json::object;
use super::{Origin, ReadError, Reading};
use crate::families::Family;
use crate::model::number;

pub(super) fn is_meant(text: &str) -> bool {
    graph::opens_a_graph(text)
}

pub(super) fn read(text: &str, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    reading.only_for(Family::TaskGraph, "a DOT graph")?;
    reading.summary.source = "a DOT graph".to_owned();
    let Graph { nodes, edges, unused } = Graph::parse(text, reading.limits)?;
    if nodes.iter().all(|node| node.duration.is_none()) {
        return Err(ReadError::invalid(
            "the graph has no durations; give each node a `duration` or a `Weight`",
        ));
    }
    reading.summary.left_out.extend(unused);
    // Where nodes have a `weight`, the graph is not written for drawing, and edges mean theirs too.
    let takes_plain_weights =
        nodes.iter().filter_map(|node| node.duration.as_ref()).any(|it| it.is_plain_weight);
    let is_size = |amount: &&Amount| takes_plain_weights || !amount.is_plain_weight;
    if let Some(weight) = edges.iter().filter_map(|edge| edge.size.as_ref()).find(|it| !is_size(it))
    {
        reading.warn(format!(
            "line {}: an edge's `weight` is Graphviz's own, and was left out; a transfer has `size` or `Weight`",
            weight.line
        ));
    }

    let mut depends_on = vec![Vec::new(); nodes.len()];
    let mut transfers = Vec::new();
    let mut seen = FxHashSet::default();
    let mut text_bytes = 0;
    for edge in &edges {
        let from = &nodes[edge.from].id;
        let to = &nodes[edge.to].id;
        // Each edge repeats its ids, which the file may hold only once.
        text_bytes += from.len() + to.len();
        at_most(text_bytes, reading.limits.max_body_bytes, "bytes of text")?;
        let is_new = seen.insert((edge.from, edge.to));
        depends_on[edge.to].extend(is_new.then_some(from.as_str()));
        let Some(size) = edge.size.as_ref().filter(is_size).map(value).transpose()? else {
            continue;
        };
        if !is_new {
            let detail = format!(
                "line {}: a second edge from {} to {}",
                edge.line,
                quoted(from),
                quoted(to)
            );
            return Err(ReadError::Invalid(detail));
        }
        transfers.push(json!({"from": from, "to": to, "size": size}));
    }
    let mut tasks = Vec::new();
    for (node, depends_on) in nodes.iter().zip(depends_on) {
        let untimed = || {
            ReadError::Invalid(format!(
                "line {}: node {} has no `duration` or `Weight`",
                node.line,
                quoted(&node.id)
            ))
        };
        let duration = value(node.duration.as_ref().ok_or_else(untimed)?)?;
        tasks.push(object([
            ("id", node.id.as_str().into()),
            ("duration", duration),
            ("depends_on", depends_on.into()),
        ]));
    }
    reading.origin = Origin::new("line", nodes.iter().map(|node| node.line).collect());
    let mut instance = reading.on_given_machines(tasks)?;
    if !transfers.is_empty() {
        instance["transfers"] = transfers.into();
    }
    Ok(instance)
}

fn value(Amount { text, line, .. }: &Amount) -> Result<Value, ReadError> {
    let number =
        text.trim().parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0);
    let wrong = || {
        ReadError::Invalid(format!("line {line}: {} is not a number of 0 or more", quoted(text)))
    };
    number.map(number::json).ok_or_else(wrong)
}
