//! The core for time, which all timed families share: calendars, pins, deadlines, setups and
//! transfers, one timing of a plan, and searches that take all of these.
//!
//! A family describes its instance as a [`Shop`]. A [`Situation`] says what stands of an earlier
//! plan. Together they give the [`Subproblem`] that is left, whose plans are [`Schedule`]s.

mod anneal;
mod auto;
mod availability;
mod bounds;
mod disjunctive;
mod dispatch;
mod exact;
mod graph;
mod hint;
mod infeasibility;
mod list;
mod lots;
mod moves;
mod network;
mod pipeline;
mod schedule;
mod setups;
mod shop;
mod situation;
mod stages;
mod subproblem;
mod swaps;
mod tabu;
#[cfg(test)]
pub(crate) mod tests;
mod timing;
mod transfers;

pub(crate) use auto::{improve, prove, tabu_search};
pub(crate) use availability::Availability;
pub(crate) use bounds::{lower_bound, stretched_bound};
pub(crate) use dispatch::{DispatchRule, dispatch};
pub(crate) use hint::{Hint, Planned};
pub(crate) use infeasibility::infeasibility;
pub(crate) use list::{first_schedule, heft};
pub(crate) use lots::{BatchRules, Lot, PlacedLot};
pub(crate) use schedule::Schedule;
pub(crate) use setups::{NO_GROUP, Setups};
pub(crate) use shop::{Dependency, Flow, Key, Objective, Shop, Terms};
pub(crate) use situation::Situation;
pub(crate) use subproblem::{Choice, Link, Machine, OperationIndex, Subproblem};
pub(crate) use tabu::kernel::with_one_move;
pub(crate) use timing::{MachineState, Placed, Totals};
pub(crate) use transfers::{Bandwidth, Transfers};
