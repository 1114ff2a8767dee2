//! What one report of a monitor does to the outages of its machine. Reports come late, twice and
//! out of order, by clocks that differ, and with more or fewer names than the one before.

use std::time::Duration;

use jiff::Timestamp;
use uuid::Uuid;

use super::names::ReportedMachine;
use crate::jobs::execution::timestamp;
use crate::jobs::{Settings, hex_digest};
use crate::model::Interruption;
use crate::store::{Micros, OutageRow, OutageScope};

/// How far the clocks of two reporters may differ.
const CLOCK_SKEW: Micros = 60_000_000;
const LEAST_EXTENSION: Micros = 1_000_000;
/// Postgres indexes no text of more than about 2,700 bytes.
const LONGEST_IDENTITY: usize = 1000;
/// The `ended_by` of an outage that was ended by its id. No identity is so: each has slashes or is
/// a digest.
const OPERATOR: &str = "operator";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Json,
    CloudEvent,
    Alertmanager,
}

impl Source {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::CloudEvent => "cloudevent",
            Self::Alertmanager => "alertmanager",
        }
    }
}

/// What a monitor says of one machine.
#[derive(Debug)]
pub(crate) struct OutageReport {
    pub(crate) source: Source,
    /// How the monitor tells this outage, or else this message, from others.
    pub(crate) identity: Option<String>,
    /// The outage's id, or the alert's fingerprint.
    pub(crate) name: Option<String>,
    pub(crate) cluster: Option<String>,
    pub(crate) machine: ReportedMachine,
    pub(crate) failed_at: Option<Timestamp>,
    /// Whether the machine is back.
    pub(crate) recovered: bool,
    /// A recovery without it happened just now.
    pub(crate) recovered_at: Option<Timestamp>,
    pub(crate) expected_repair: Option<Duration>,
    pub(crate) interrupted: Option<Interruption>,
}

/// What a report did.
pub(super) struct Effect {
    /// Where the outages that it was about stand in the list. One may be named twice.
    pub(super) positions: Vec<usize>,
    /// Whether it said something new.
    pub(super) is_news: bool,
    /// Whether it is a recovery that found no outage to end, and is no repeat of one.
    pub(super) ended_nothing: bool,
}

/// All that `reports` may need to see.
pub(super) fn scope(reports: &[OutageReport], now: Micros) -> OutageScope {
    let identities = reports.iter().map(|report| report.stored_identity(now));
    // An alert's earlier firings share its fingerprint, and are no concern once they have ended.
    let named = reports.iter().filter(|report| report.source != Source::Alertmanager);
    OutageScope {
        machines: reports.iter().map(|report| report.machine.name.clone()).collect(),
        since: reports.iter().map(|report| report.start(now)).min().unwrap_or(now),
        names: identities.chain(named.filter_map(|report| report.name.clone())).collect(),
    }
}

impl OutageReport {
    /// Changes the outages that this report is about, or appends a new one.
    pub(super) fn apply(
        &self,
        outages: &mut Vec<OutageRow>,
        defaults: &Settings,
        now: Micros,
    ) -> Effect {
        let identity = self.stored_identity(now);
        let mut positions = self.outages_meant(outages, &identity, now);
        let mut is_news = positions.is_empty();
        // It is stored all the same, as an outage of no length: its failure may yet be reported.
        let ended_nothing = is_news && self.recovered && self.failed_at.is_none();
        if is_news {
            positions.push(outages.len());
            outages.push(self.new_outage(outages, &identity, defaults, now));
        }
        for &position in &positions {
            let before = outages[position].clone();
            self.update(&mut outages[position], &identity, now);
            is_news |= outages[position] != before;
        }
        if self.source == Source::Alertmanager {
            positions.extend(self.end_earlier_firings(outages));
        }
        Effect { positions, is_news, ended_nothing }
    }

    fn start(&self, now: Micros) -> Micros {
        self.failed_at.or(self.recovered_at).map_or(now, Timestamp::as_microsecond)
    }

    fn end(&self, now: Micros) -> Micros {
        self.recovered_at.map_or(now, Timestamp::as_microsecond)
    }

    /// Unique among all outages, and short enough for an index.
    fn stored_identity(&self, now: Micros) -> String {
        let own = self.identity.clone().unwrap_or_else(|| timestamp(self.start(now)).to_string());
        let cluster = self.cluster.as_deref().unwrap_or("");
        let identity = format!("{cluster}/{}/{own}", self.machine.name);
        if identity.len() <= LONGEST_IDENTITY { identity } else { hex_digest(&identity) }
    }

    /// Whether the outage is of this machine and may be of this cluster, and no alert: only its own
    /// resolution ends an alert.
    fn may_concern(&self, outage: &OutageRow) -> bool {
        let clusters = self.cluster.as_ref().zip(outage.cluster.as_ref());
        outage.machine == self.machine.name
            && outage.source != Source::Alertmanager.name()
            && clusters.is_none_or(|(own, other)| own == other)
    }

    /// Empty if it reports a new outage.
    fn outages_meant(&self, outages: &[OutageRow], identity: &str, now: Micros) -> Vec<usize> {
        let find = |test: &dyn Fn(&OutageRow) -> bool| -> Vec<usize> {
            (0..outages.len()).filter(|&position| test(&outages[position])).collect()
        };
        let may_have_ended_some = self.recovered || self.name.is_some();
        let mut meant =
            find(&|outage| may_have_ended_some && outage.ended_by.as_deref() == Some(identity));
        // A bare recovery's identity is only its time, at which another outage may have begun.
        let is_bare = self.recovered && self.identity.is_none() && self.failed_at.is_none();
        if meant.is_empty() && !is_bare {
            meant = find(&|outage| outage.identity == identity);
        }
        if !meant.is_empty() || self.source == Source::Alertmanager {
            return meant;
        }
        if self.recovered {
            meant = self.outages_ended(outages, now);
        } else if self.identity.is_none() {
            let start = self.failed_at.map(Timestamp::as_microsecond);
            meant = find(&|outage| {
                self.may_concern(outage)
                    && !outage.recovered
                    && outage.cluster == self.cluster
                    && start.map_or(outage.failed_at <= now, |start| outage.failed_at == start)
            });
        }
        if meant.is_empty() { find(&|outage| outage.identity == identity) } else { meant }
    }

    /// The outages that a recovery of an unknown identity ends: the closest matches that there are.
    fn outages_ended(&self, outages: &[OutageRow], now: Micros) -> Vec<usize> {
        let start = self.failed_at.map(Timestamp::as_microsecond);
        let end = self.end(now);
        // The lower, the closer.
        let distance = |outage: &OutageRow| {
            let is_named_alike = self.name.is_some() && outage.name == self.name;
            let is_named_otherwise = self.name.is_some() && outage.name.is_some();
            let in_time = match start {
                _ if is_named_alike => 0,
                _ if is_named_otherwise || outage.recovered => return None,
                Some(start) if outage.failed_at == start => 1,
                // A window that is told ahead says nothing about the machine now.
                Some(_) if end > now + CLOCK_SKEW => return None,
                Some(start) if (start - CLOCK_SKEW..=end).contains(&outage.failed_at) => 2,
                None if outage.failed_at <= end => 2,
                None if outage.failed_at <= end + CLOCK_SKEW => 3,
                _ => return None,
            };
            Some((in_time, self.cluster.is_some() && outage.cluster.is_none()))
        };
        let distances: Vec<_> = outages
            .iter()
            .map(|outage| distance(outage).filter(|_| self.may_concern(outage)))
            .collect();
        let Some(&closest) = distances.iter().flatten().min() else { return Vec::new() };
        (0..outages.len()).filter(|&position| distances[position] == Some(closest)).collect()
    }

    fn new_outage(
        &self,
        known: &[OutageRow],
        identity: &str,
        defaults: &Settings,
        now: Micros,
    ) -> OutageRow {
        let failed_at = self.start(now);
        let estimate = micros(self.expected_repair.unwrap_or(defaults.default_repair));
        let recovery = self.recovery_that_came_first(known);
        OutageRow {
            id: Uuid::now_v7(),
            identity: identity.to_owned(),
            source: self.source.name().to_owned(),
            name: self.name.clone(),
            cluster: self.cluster.clone(),
            machine: self.machine.name.clone(),
            alias: self.machine.alias.clone(),
            short_name: self.machine.short_name.clone(),
            interrupted: interruption_name(
                self.interrupted.unwrap_or(defaults.default_interrupted),
            ),
            failed_at,
            estimate,
            ends_at: recovery.unwrap_or(failed_at + estimate),
            recovered: recovery.is_some(),
            ended_by: None,
            updated_at: now,
            version: 0,
            answered: false,
        }
    }

    /// The first moment after this failure at which the machine is known to have been back.
    fn recovery_that_came_first(&self, known: &[OutageRow]) -> Option<Micros> {
        let start = self.failed_at.filter(|_| self.source != Source::Alertmanager)?;
        let would_have_ended_it = |outage: &&OutageRow| {
            let names = self.name.as_ref().zip(outage.name.as_ref());
            let was_told_ahead = outage.ends_at > outage.updated_at + CLOCK_SKEW;
            self.may_concern(outage)
                && outage.recovered
                && outage.ends_at > start.as_microsecond()
                && names.is_none_or(|(own, other)| own == other)
                && !was_told_ahead
        };
        known.iter().filter(would_have_ended_it).map(|outage| outage.ends_at).min()
    }

    fn update(&self, outage: &mut OutageRow, identity: &str, now: Micros) {
        if self.recovered {
            let is_correction =
                self.recovered_at.is_some() && outage.ended_by.as_deref() != Some(OPERATOR);
            if !outage.recovered || is_correction {
                end(outage, self.end(now), identity);
            }
        } else if !outage.recovered {
            // A repeat of the same estimate must not undo its extensions.
            let estimate = self.expected_repair.map(micros);
            if let Some(estimate) = estimate.filter(|&estimate| estimate != outage.estimate) {
                outage.estimate = estimate;
                outage.ends_at = outage.failed_at + estimate;
            }
            if let Some(interrupted) = self.interrupted {
                outage.interrupted = interruption_name(interrupted);
            }
            extend(outage, now);
        }
    }

    /// An alert that fires anew has ended before, even if a silence kept that from us. Gives the
    /// positions of the outages that this ends.
    fn end_earlier_firings(&self, outages: &mut [OutageRow]) -> Vec<usize> {
        let is_firing_of_this_alert = |outage: &OutageRow| {
            self.name.is_some()
                && outage.name == self.name
                && outage.source == self.source.name()
                && outage.machine == self.machine.name
                && outage.cluster == self.cluster
        };
        let mut firings: Vec<usize> = (0..outages.len())
            .filter(|&position| is_firing_of_this_alert(&outages[position]))
            .collect();
        firings.sort_by_key(|&position| outages[position].failed_at);
        let mut ended = Vec::new();
        for pair in firings.windows(2) {
            let next_start = outages[pair[1]].failed_at;
            let earlier = &mut outages[pair[0]];
            if !earlier.recovered {
                earlier.recovered = true;
                earlier.ends_at = next_start;
                ended.push(pair[0]);
            }
        }
        ended
    }
}

fn micros(duration: Duration) -> Micros {
    duration.as_micros() as Micros
}

fn interruption_name(interrupted: Interruption) -> String {
    serde_json::json!(interrupted).as_str().unwrap_or_default().to_owned()
}

fn end(outage: &mut OutageRow, time: Micros, ended_by: &str) {
    outage.recovered = true;
    outage.ends_at = time.max(outage.failed_at);
    outage.ended_by = Some(ended_by.to_owned());
}

/// Ends the outage on an operator's word, which no monitor then overrules. Tells whether it was
/// still to end.
pub(super) fn end_by_operator(outage: &mut OutageRow, time: Micros, now: Micros) -> bool {
    let is_over = outage.recovered && outage.ends_at <= now.max(outage.failed_at);
    if !is_over {
        end(outage, time, OPERATOR);
    }
    !is_over
}

/// A machine that is not back when its estimate runs out is taken to stay down as long again, so
/// that one which never returns costs few revisions.
pub(super) fn extend(outage: &mut OutageRow, now: Micros) {
    if !outage.recovered && outage.ends_at <= now {
        outage.ends_at = now + (now - outage.failed_at).max(LEAST_EXTENSION);
    }
}
