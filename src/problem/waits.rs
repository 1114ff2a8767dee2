//! What each operation of a plan waits for, besides its machine.

use rustc_hash::FxHashMap;

use super::Problem;
use super::instance::takes_no_failures;
use crate::model::{Invalid, MachineIndex, Operation, Report, TaskIndex};
use crate::sequencing::{Flow, Key};

impl Problem {
    /// For each entry of the plan's `operations`: the entries that must be finished before it starts.
    /// Lost work waits for nothing, and nothing waits for it.
    pub(crate) fn waits(&self, report: &Report) -> Result<Vec<Vec<usize>>, Invalid> {
        let scaled = &*self.inner.own;
        let shop = scaled.shop().ok_or_else(|| takes_no_failures(scaled))?;
        let pieces = report.solution.as_ref().map_or(&[][..], |plan| &plan.operations);
        let key_of = |piece: &Operation| {
            let task = TaskIndex::new(shop.frame.tasks.position(&piece.task)?);
            let machine = MachineIndex::new(shop.frame.machines.position(&piece.machine)?);
            shop.key_of((task, piece.item.unwrap_or(0), piece.step.unwrap_or(0), machine))
                .filter(|_| !piece.lost)
        };
        let keys: Vec<Option<Key>> = pieces.iter().map(key_of).collect();
        // Pieces are in order of time, so the last entry of an operation, or of a batch, wins.
        let mut last_pieces = vec![0; shop.operation_count()];
        let mut last_of_batches = FxHashMap::default();
        let moves_whole = matches!(shop.flow, Flow::Batches(rules) if rules.moves_whole);
        for (entry, key) in
            keys.iter().enumerate().filter_map(|(entry, key)| Some((entry, (*key)?)))
        {
            last_pieces[shop.index(key)] = entry;
            if moves_whole {
                last_of_batches.insert((pieces[entry].batch, key.step), entry);
            }
        }
        let waits = |(piece, key): (&Operation, Option<Key>)| {
            let own = key
                .into_iter()
                .flat_map(|key| shop.waits(key))
                .map(|wait| last_pieces[shop.index(wait.key)]);
            let step_before = key.and_then(|key| key.step.checked_sub(1));
            let batch =
                step_before.and_then(|step| last_of_batches.get(&(piece.batch, step)).copied());
            let mut entries: Vec<usize> = own.chain(batch).collect();
            entries.dedup();
            entries
        };
        Ok(pieces.iter().zip(keys).map(waits).collect())
    }
}
