//! The data that tasks send each other, and the links that carry it.

use rustc_hash::FxHashMap;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::input::Validation;
use crate::model::{Frame, Id, Scale, TaskIndex};
use crate::sequencing::{Bandwidth, Transfers};

/// With more pairs of a size and a bandwidth than this, times are simply kept to 6 places.
const MOST_PAIRS_TRIED: usize = 1_000_000;

/// Data that one task sends another, which so depends on it.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct TaskGraphTransfer {
    /// The task that sends it when it ends.
    from: Id,
    /// The task that waits for it.
    to: Id,
    /// It takes `size / bandwidth` between two nodes, and no time within one.
    #[schema(minimum = 0)]
    size: f64,
}

/// Size per unit of time: one number for all links, or a matrix `[from machine][to machine]`, whose
/// entries within a node count for nothing.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(untagged)]
pub(crate) enum TaskGraphBandwidth {
    Uniform(f64),
    Matrix(Vec<Vec<Option<f64>>>),
}

/// The transfers of an instance as users write them.
pub(super) struct GivenTransfers<'a> {
    pub(super) transfers: &'a [TaskGraphTransfer],
    pub(super) bandwidth: Option<&'a TaskGraphBandwidth>,
}

#[derive(Debug)]
pub(super) struct Network {
    pub(super) links: Transfers,
    /// By sender and receiver. Links do not congest, so of several transfers the largest counts.
    sizes: FxHashMap<(TaskIndex, TaskIndex), f64>,
}

impl Network {
    pub(super) fn size(&self, from: TaskIndex, to: TaskIndex) -> f64 {
        self.sizes.get(&(from, to)).copied().unwrap_or(0.0)
    }
}

impl GivenTransfers<'_> {
    /// The different bandwidths above 0, the least first.
    fn bandwidths(&self) -> Vec<f64> {
        let mut all = match self.bandwidth {
            None => vec![1.0],
            Some(TaskGraphBandwidth::Uniform(bandwidth)) => vec![*bandwidth],
            Some(TaskGraphBandwidth::Matrix(rows)) => {
                rows.iter().flatten().flatten().copied().collect()
            }
        };
        all.retain(|&bandwidth| bandwidth > 0.0);
        all.sort_unstable_by(f64::total_cmp);
        all.dedup();
        all
    }

    /// A time that needs as many decimal places as the transfers do.
    pub(super) fn finest_time(&self) -> f64 {
        let bandwidths = self.bandwidths();
        let times = self
            .transfers
            .iter()
            .flat_map(|one| bandwidths.iter().map(|&b| Transfers::duration(one.size, b)));
        let is_many = self.transfers.len().saturating_mul(bandwidths.len()) > MOST_PAIRS_TRIED;
        if is_many { Scale::FINEST } else { Scale::of(times) }.value(1)
    }

    /// The sum of all transfers over the slowest link, in ticks.
    pub(super) fn longest_total(&self, scale: Scale) -> i128 {
        let slowest = self.bandwidths().first().copied().unwrap_or(1.0);
        let total: f64 =
            self.transfers.iter().map(|one| Transfers::duration(one.size, slowest)).sum();
        (total * scale.factor()).min(1e30) as i128
    }

    /// The dependencies that the transfers imply, each with its size.
    pub(super) fn edges(
        &self,
        frame: &Frame,
        validation: &mut Validation<'_>,
    ) -> Vec<((TaskIndex, TaskIndex), f64)> {
        let mut edges = Vec::with_capacity(self.transfers.len());
        for (position, transfer) in self.transfers.iter().enumerate() {
            let mut task = |id, field| {
                validation
                    .position(
                        &frame.tasks,
                        id,
                        "task",
                        format_args!("/transfers/{position}/{field}"),
                    )
                    .map(TaskIndex::new)
            };
            let ends = task(&transfer.from, "from").zip(task(&transfer.to, "to"));
            edges.extend(ends.map(|ends| (ends, transfer.size)));
        }
        edges
    }

    /// `None` where no transfer takes any time.
    pub(super) fn network(
        &self,
        edges: &[((TaskIndex, TaskIndex), f64)],
        frame: &Frame,
        validation: &mut Validation<'_>,
    ) -> Option<Network> {
        let mut numbers = FxHashMap::default();
        let names = if frame.conditions.nodes.is_empty() {
            &frame.machines[..]
        } else {
            &frame.conditions.nodes
        };
        let number = |name| {
            let next = numbers.len() as u32;
            *numbers.entry(name).or_insert(next)
        };
        let nodes: Vec<u32> = names.iter().map(number).collect();
        let bandwidth = self.validate_bandwidth(&nodes, validation);
        let mut sizes = FxHashMap::default();
        for &(ends, size) in edges.iter().filter(|&&(_, size)| size > 0.0) {
            let largest = sizes.entry(ends).or_insert(size);
            *largest = size.max(*largest);
        }
        let takes_time = !sizes.is_empty() && numbers.len() > 1;
        takes_time
            .then_some(Network { links: Transfers { nodes, bandwidth, scale: frame.scale }, sizes })
    }

    fn validate_bandwidth(&self, nodes: &[u32], validation: &mut Validation<'_>) -> Bandwidth {
        let rows = match self.bandwidth {
            None => return Bandwidth::Uniform(1.0),
            Some(&TaskGraphBandwidth::Uniform(bandwidth)) => {
                if bandwidth <= 0.0 {
                    validation.fault("/bandwidth", "must be above 0");
                }
                return Bandwidth::Uniform(bandwidth);
            }
            Some(TaskGraphBandwidth::Matrix(rows)) => rows,
        };
        validation.one_per_machine(rows.len(), nodes.len(), "/bandwidth");
        let mut cells = Vec::new();
        for (from, (row, from_node)) in rows.iter().zip(nodes).enumerate() {
            validation.one_per_machine(row.len(), nodes.len(), format_args!("/bandwidth/{from}"));
            for (to, (cell, to_node)) in row.iter().zip(nodes).enumerate() {
                cells.push(cell.unwrap_or(0.0));
                if from_node != to_node && cell.is_none_or(|bandwidth| bandwidth <= 0.0) {
                    validation.fault(
                        format_args!("/bandwidth/{from}/{to}"),
                        "must be above 0, since it links two nodes",
                    );
                }
            }
        }
        Bandwidth::Matrix(cells)
    }
}
