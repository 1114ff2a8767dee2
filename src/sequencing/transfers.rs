//! The time that data takes from one machine to another.

use crate::model::{MachineIndex, NEVER, Scale, Time};

/// Units of size per unit of time.
#[derive(Clone, Debug)]
pub(crate) enum Bandwidth {
    Uniform(f64),
    /// Row by row, `[from machine][to machine]`.
    Matrix(Vec<f64>),
}

#[derive(Clone, Debug)]
pub(crate) struct Transfers {
    /// Per machine: a number that the machines of one node share.
    pub(crate) nodes: Vec<u32>,
    pub(crate) bandwidth: Bandwidth,
    pub(crate) scale: Scale,
}

impl Transfers {
    /// `size / bandwidth`, rounded up to 6 places.
    pub(crate) fn duration(size: f64, bandwidth: f64) -> f64 {
        // Without the first rounding, the error of the division could add a millionth.
        ((size / bandwidth * 1e9).round() / 1e3).ceil() / 1e6
    }

    fn ticks(&self, size: f64, bandwidth: f64) -> Time {
        self.scale.ticks(Self::duration(size, bandwidth)).unwrap_or(NEVER)
    }

    #[inline(always)]
    pub(crate) fn share_a_node(&self, first: MachineIndex, second: MachineIndex) -> bool {
        self.nodes[first] == self.nodes[second]
    }

    /// The time between any two nodes, if it is the same for all.
    pub(crate) fn uniform_time(&self, size: f64) -> Option<Time> {
        match self.bandwidth {
            Bandwidth::Uniform(bandwidth) => Some(self.ticks(size, bandwidth)),
            Bandwidth::Matrix(_) => (size == 0.0).then_some(0),
        }
    }

    pub(crate) fn time(&self, size: f64, from: MachineIndex, to: MachineIndex) -> Time {
        if size == 0.0 || self.share_a_node(from, to) {
            return 0;
        }
        match &self.bandwidth {
            Bandwidth::Uniform(bandwidth) => self.ticks(size, *bandwidth),
            Bandwidth::Matrix(cells) => {
                self.ticks(size, cells[from.get() * self.nodes.len() + to.get()])
            }
        }
    }

    /// The mean bandwidth between machines on different nodes; infinite if there is one node.
    pub(crate) fn mean_bandwidth(&self) -> f64 {
        if self.nodes.iter().all(|&node| node == self.nodes[0]) {
            return f64::INFINITY;
        }
        let cells = match &self.bandwidth {
            Bandwidth::Uniform(bandwidth) => return *bandwidth,
            Bandwidth::Matrix(cells) => cells,
        };
        let count = self.nodes.len();
        let is_link = |&cell: &usize| self.nodes[cell / count] != self.nodes[cell % count];
        let links = (0..cells.len()).filter(is_link);
        links.clone().map(|cell| cells[cell]).sum::<f64>() / links.count() as f64
    }
}
