//! A simulated cluster, in which durations are only estimates and work keeps arriving.

mod cluster;
mod policies;
mod workload;

use self::policies::{Dispatcher, Planner};
pub(super) use self::workload::Workload;
use crate::model::{Error, Metrics, Options};

/// The names of the ways to run a cluster, as metrics.
pub(super) const SHIFTING: &str = "shifting";
pub(super) const DISPATCHING: &str = "dispatching";
pub(super) const REPLANNING: &str = "replanning";

/// Runs the workload in each way, and gives the real values.
pub(super) fn compare(
    workload: &Workload,
    first_options: &Options,
    repair_options: &Options,
) -> Result<Metrics, Error> {
    let planner = |repair_options| Planner::new(workload, first_options, repair_options);
    let values = [
        (SHIFTING, cluster::run(workload, &mut planner(None)?)?),
        (DISPATCHING, cluster::run(workload, &mut Dispatcher::new(workload))?),
        (REPLANNING, cluster::run(workload, &mut planner(Some(repair_options))?)?),
    ];
    Ok(values.into_iter().map(|(name, value)| (name.to_owned(), value.into())).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::families::Family;
    use crate::problem::testing::{repeatable, solve};

    #[test]
    fn no_way_beats_the_bound_of_hindsight_and_searching_beats_shifting() {
        let workload = Workload::new("total_completion_time", 1);
        let options = repeatable("auto", 4);
        let values = compare(&workload, &options, &options).unwrap();
        let value = |way: &str| values[way].as_f64().unwrap();
        let hindsight = solve(Family::TaskGraph, &workload.with_hindsight(), &options);
        for way in [SHIFTING, DISPATCHING, REPLANNING] {
            assert!(value(way) >= hindsight.objective.lower_bound.unwrap(), "{way}");
        }
        assert!(value(REPLANNING) < value(SHIFTING), "{values:?}");
    }
}
