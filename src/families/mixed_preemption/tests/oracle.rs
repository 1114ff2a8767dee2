//! Brute force, straight from the JSON.

use serde_json::Value;

struct Window {
    work: f64,
    release: f64,
    due: f64,
}

struct Oracle {
    speeds: Vec<f64>,
    hosts: Vec<usize>,
    windows: Vec<Window>,
    horizon: f64,
    is_makespan: bool,
}

/// The least value of the plans whose non-preemptive tasks start at whole times up to `latest`, or
/// right after each other. That is the optimum if all tasks are of one kind.
pub(super) fn best_on_grid(instance: &Value, latest: u32) -> Option<f64> {
    let machines = instance["machines"].as_array()?;
    let tasks = instance["tasks"].as_array()?;
    let is_makespan = instance["objective"] == "makespan";
    let number = |value: &Value, default| value.as_f64().unwrap_or(default);
    let window = |task: &Value| Window {
        work: number(&task["work"], 0.0),
        release: number(&task["release"], 0.0),
        due: if is_makespan { 0.0 } else { number(&task["due"], 1e6) },
    };
    let (free, rigid): (Vec<_>, Vec<_>) = tasks.iter().partition(|task| task["preemptive"] == true);
    let oracle = Oracle {
        speeds: machines.iter().map(|machine| number(&machine["speed"], 1.0)).collect(),
        hosts: (0..machines.len()).filter(|&m| machines[m]["preemptive_only"] != true).collect(),
        windows: free.into_iter().map(window).collect(),
        horizon: number(&instance["horizon"], 1e6),
        is_makespan,
    };
    let works: Vec<f64> = rigid.iter().map(|task| number(&task["work"], 0.0)).collect();
    let mut best = f64::INFINITY;
    oracle.place(&works, latest, &mut Vec::new(), &mut best);
    best.is_finite().then_some(best)
}

impl Oracle {
    fn place(&self, works: &[f64], latest: u32, busy: &mut Vec<(usize, f64, f64)>, best: &mut f64) {
        let Some((work, rest)) = works.split_first() else {
            let ends = busy.iter().map(|piece| piece.2).filter(|_| self.is_makespan);
            let mut low = ends.fold(0.0, f64::max);
            let mut high = best.min(1e3);
            if low < high && self.fits(busy, high - 1e-7) {
                while high - low > 1e-8 {
                    let middle = low.midpoint(high);
                    if self.fits(busy, middle) { high = middle } else { low = middle }
                }
                *best = high;
            }
            return;
        };
        for &machine in &self.hosts {
            let ends = busy.iter().filter(|piece| piece.0 == machine).map(|piece| piece.2);
            for start in (0..=latest).map(f64::from).chain(ends).collect::<Vec<_>>() {
                let end = start + work / self.speeds[machine];
                let clashes = |&(other, from, to): &_| other == machine && from < end && start < to;
                if end <= self.horizon + 1e-9 && !busy.iter().any(clashes) {
                    busy.push((machine, start, end));
                    self.place(rest, latest, busy, best);
                    busy.pop();
                }
            }
        }
    }

    /// Whether every set of preemptive tasks could get its work if it had the free machines alone.
    fn fits(&self, busy: &[(usize, f64, f64)], lateness: f64) -> bool {
        let edges = self.windows.iter().flat_map(|window| [window.release, window.due + lateness]);
        let mut times: Vec<f64> = edges.chain(busy.iter().flat_map(|p| [p.1, p.2])).collect();
        times.sort_by(f64::total_cmp);
        let members = |set: usize| {
            self.windows.iter().enumerate().filter(move |(i, _)| set >> i & 1 == 1).map(|(_, w)| w)
        };
        let capacity = |set: usize, pair: &[f64]| {
            let time = pair[0].midpoint(pair[1]);
            let active = members(set).filter(|w| w.release < time && time < w.due + lateness);
            let is_free = |&m: &usize| !busy.iter().any(|p| p.0 == m && p.1 < time && time < p.2);
            let mut speeds: Vec<f64> =
                (0..self.speeds.len()).filter(is_free).map(|m| self.speeds[m]).collect();
            speeds.sort_by(|a, b| b.total_cmp(a));
            speeds.iter().take(active.count()).sum::<f64>() * (pair[1] - pair[0])
        };
        self.windows.iter().all(|window| window.release <= window.due + lateness)
            && (1..1 << self.windows.len()).all(|set| {
                let total: f64 = times.windows(2).map(|pair| capacity(set, pair)).sum();
                total >= members(set).map(|window| window.work).sum::<f64>() - 1e-10
            })
    }
}
