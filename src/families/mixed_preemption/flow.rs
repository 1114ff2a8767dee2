//! The maximum flow of a [`Network`]: a greedy fill, then Dinic's phases.
//!
//! A source's arcs are a run of one array, so the graph needs no lists of edges. Filling by urgency
//! leaves little to augment, and gives a flow whose layout has few preemptions.

use super::network::{Network, Node};

const UNREACHED: u32 = u32::MAX;

/// What the unmet sources can reach in the residual graph of a maximum flow: a minimum cut.
pub(super) struct Cut {
    /// Distances from the unmet sources.
    sources: Vec<u32>,
    nodes: Vec<u32>,
}

impl Cut {
    /// The tasks that together ask for more than they can get.
    pub(super) fn sources(&self) -> impl Iterator<Item = usize> {
        reached(&self.sources)
    }

    /// The nodes that they exhaust.
    pub(super) fn nodes(&self) -> impl Iterator<Item = usize> {
        reached(&self.nodes)
    }
}

fn reached(distances: &[u32]) -> impl Iterator<Item = usize> {
    (0..distances.len()).filter(|&vertex| distances[vertex] != UNREACHED)
}

impl Node {
    /// Less than this is an error of rounding.
    fn tolerance(&self) -> f64 {
        1e-13 * self.per_task
    }
}

/// Where each vertex's search for an onward arc has got to, within one phase.
struct Cursors {
    sources: Vec<usize>,
    nodes: Vec<usize>,
}

impl Network {
    /// `None` on being told to stop.
    pub(super) fn maximise(&mut self, stop: impl Fn() -> bool) -> Option<Cut> {
        for slice in 0..self.slices.len() {
            if slice % 64 == 0 && stop() {
                return None;
            }
            self.fill(slice);
        }
        let mut path = Vec::new();
        loop {
            let (mut cut, has_spare) = self.explore(&stop)?;
            if !has_spare {
                return Some(cut);
            }
            let mut cursors = Cursors {
                sources: self.sources.iter().map(|source| source.nodes.start).collect(),
                nodes: vec![0; self.nodes.len()],
            };
            let mut paths = 0_u32;
            for source in 0..self.sources.len() {
                while cut.sources[source] == 0
                    && self.sources[source].unmet > 0.0
                    && self.find_path(source, &mut path, &mut cut, &mut cursors)
                {
                    self.augment(&path);
                    paths += 1;
                    if paths.is_multiple_of(256) && stop() {
                        return None;
                    }
                }
            }
        }
    }

    /// Each task in turn runs as fast as it still can.
    fn fill(&mut self, slice: usize) {
        let range = self.slices[slice].nodes.clone();
        for member in 0..self.members(slice).len() {
            let source = self.members(slice)[member] as usize;
            let source = &mut self.sources[source];
            let nodes = &mut self.nodes[range.clone()];
            if source.unmet <= source.tolerance {
                continue;
            }
            let offered: f64 = nodes.iter().map(|node| node.spare.min(node.per_task)).sum();
            if offered <= nodes[0].tolerance() {
                return;
            }
            let share = (source.unmet / offered).min(1.0);
            source.unmet = (source.unmet - offered).max(0.0);
            for (node, flow) in nodes.iter_mut().zip(&mut self.flows[source.arc(range.start)..]) {
                *flow = share * node.spare.min(node.per_task);
                node.spare -= *flow;
            }
        }
    }

    /// Breadth first from the unmet sources; also tells whether a node with spare room was met.
    fn explore(&self, stop: impl Fn() -> bool) -> Option<(Cut, bool)> {
        let is_unmet =
            |&source: &usize| self.sources[source].unmet > self.sources[source].tolerance;
        let mut queue: Vec<usize> = (0..self.sources.len()).filter(is_unmet).collect();
        let mut cut = Cut {
            sources: vec![UNREACHED; self.sources.len()],
            nodes: vec![UNREACHED; self.nodes.len()],
        };
        queue.iter().for_each(|&source| cut.sources[source] = 0);
        let mut next = 0;
        let mut has_spare = false;
        let mut steps = 0_u32;
        while let Some(&current) = queue.get(next) {
            let source = &self.sources[current];
            let distance = cut.sources[current];
            if next % 64 == 0 && stop() {
                return None;
            }
            next += 1;
            for index in source.nodes.clone() {
                let node = &self.nodes[index];
                if cut.nodes[index] != UNREACHED
                    || node.per_task - self.flows[source.arc(index)] <= node.tolerance()
                {
                    continue;
                }
                steps += 1;
                if steps.is_multiple_of(256) && stop() {
                    return None;
                }
                cut.nodes[index] = distance;
                has_spare |= node.spare > node.tolerance();
                for other in self.members(node.slice as usize).iter().map(|&other| other as usize) {
                    if cut.sources[other] == UNREACHED
                        && self.flows[self.sources[other].arc(index)] > node.tolerance()
                    {
                        cut.sources[other] = distance + 1;
                        queue.push(other);
                    }
                }
            }
        }
        Some((cut, has_spare))
    }

    /// A path of (source, node) steps along rising distances to any node with spare room. Dead ends
    /// are struck from `cut`.
    fn find_path(
        &self,
        start: usize,
        path: &mut Vec<(usize, usize)>,
        cut: &mut Cut,
        cursors: &mut Cursors,
    ) -> bool {
        path.clear();
        let mut current = start;
        loop {
            let source = &self.sources[current];
            let distance = cut.sources[current];
            let is_open = |&index: &usize| {
                let node = &self.nodes[index];
                cut.nodes[index] == distance
                    && node.per_task - self.flows[source.arc(index)] > node.tolerance()
            };
            let Some(index) = (cursors.sources[current]..source.nodes.end).find(is_open) else {
                cut.sources[current] = UNREACHED;
                let Some((previous, _)) = path.pop() else { return false };
                current = previous;
                continue;
            };
            cursors.sources[current] = index;
            let node = &self.nodes[index];
            if node.spare > node.tolerance() {
                path.push((current, index));
                return true;
            }
            let members = self.members(node.slice as usize);
            let can_yield = |&member: &usize| {
                let other = members[member] as usize;
                cut.sources[other] == distance + 1
                    && self.flows[self.sources[other].arc(index)] > node.tolerance()
            };
            match (cursors.nodes[index]..members.len()).find(can_yield) {
                Some(member) => {
                    cursors.nodes[index] = member;
                    path.push((current, index));
                    current = members[member] as usize;
                }
                None => cut.nodes[index] = UNREACHED,
            }
        }
    }

    fn augment(&mut self, path: &[(usize, usize)]) {
        let first = path[0].0;
        let last = path[path.len() - 1].1;
        let sources = &self.sources;
        let gains = path.iter().map(|&(source, node)| (sources[source].arc(node), node));
        let losses = path.windows(2).map(|pair| sources[pair[1].0].arc(pair[0].1));
        let amount = (gains.clone().map(|(arc, node)| self.nodes[node].per_task - self.flows[arc]))
            .chain(losses.clone().map(|arc| self.flows[arc]))
            .fold(sources[first].unmet.min(self.nodes[last].spare), f64::min);
        gains.for_each(|(arc, _)| self.flows[arc] += amount);
        losses.for_each(|arc| self.flows[arc] -= amount);
        self.sources[first].unmet -= amount;
        self.nodes[last].spare -= amount;
    }
}
