//! What has happened to a plan, in indices and ticks.

use super::{
    Assumed, Calendar, Fact, FactState, Frame, Labels, MachineIndex, Piece, Span, TaskIndex, Time,
    Tracking,
};

/// The outages and the reported work that a plan must agree with. The default has none.
#[derive(Clone, Debug, Default)]
pub(crate) struct Events {
    pub(crate) calendar: Calendar,
    /// Sorted by task, item, step and start.
    pub(crate) attempts: Vec<Attempt>,
    /// Attempts at tasks that have left the instance. They are shown as lost, and bind nothing.
    pub(crate) removed_work: Vec<Fact>,
    pub(crate) now: Time,
    pub(crate) tracking: Tracking,
    /// A repair may miss deadlines and pins.
    pub(crate) is_repair: bool,
}

impl Events {
    /// Of a first plan.
    pub(crate) fn none(frame: &Frame) -> Self {
        Self { calendar: Calendar::new(frame, Vec::new()), ..Self::default() }
    }

    /// In a flow shop, those of all machines.
    pub(crate) fn attempts_at(&self, task: TaskIndex, item: u32, step: u32) -> &[Attempt] {
        let key = |attempt: &Attempt| (attempt.task, attempt.item, attempt.step);
        let later =
            &self.attempts[self.attempts.partition_point(|a| key(a) < (task, item, step))..];
        &later[..later.partition_point(|attempt| key(attempt) == (task, item, step))]
    }

    /// Whether a lost piece belongs to a reported attempt: one that ended, or one that a search gave
    /// up at an outage.
    pub(crate) fn reports_loss(&self, piece: &Piece) -> bool {
        let downtime = self.calendar.of(piece.machine);
        self.attempts_at(piece.task, piece.item, piece.step).iter().any(|attempt| {
            let end = match attempt.state {
                FactState::Finished => None,
                FactState::Running => downtime.causes_of_loss(piece.end).first().map(|o| o.start),
                FactState::Failed | FactState::Lost => attempt.end,
            };
            attempt.machine == piece.machine
                && attempt.start <= piece.start
                && Some(piece.end) <= end
        })
    }

    /// The reported attempt that this span shows, if it is one.
    pub(crate) fn reported(&self, span: &Span) -> Option<&Attempt> {
        let shows = |attempt: &&Attempt| {
            attempt.machine == span.machine
                && attempt.start == span.start
                && attempt.state != FactState::Failed
                && (attempt.state != FactState::Lost || attempt.end > Some(attempt.start))
        };
        self.attempts_at(span.task, span.item, span.step).iter().find(shows)
    }
}

/// A [`Fact`]. `item` and `step` are as in a piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Attempt {
    pub(crate) task: TaskIndex,
    pub(crate) item: u32,
    pub(crate) step: u32,
    pub(crate) machine: MachineIndex,
    pub(crate) start: Time,
    /// `None` while it runs.
    pub(crate) end: Option<Time>,
    /// Of no meaning once its end was reported.
    pub(crate) expected_work: Time,
    pub(crate) state: FactState,
    pub(crate) assumed: Option<Assumed>,
}

impl Attempt {
    /// One that begins with this piece, and has no end.
    pub(crate) fn of(piece: &Piece, state: FactState) -> Self {
        let &Piece { task, item, step, machine, start, .. } = piece;
        Self { task, item, step, machine, start, end: None, expected_work: 0, state, assumed: None }
    }

    /// That of its pieces.
    pub(crate) fn key(&self) -> (TaskIndex, u32, u32, MachineIndex) {
        (self.task, self.item, self.step, self.machine)
    }

    pub(crate) fn sort_key(&self) -> (TaskIndex, u32, u32, Time) {
        (self.task, self.item, self.step, self.start)
    }

    /// Whether no end was reported.
    pub(crate) fn is_open(&self) -> bool {
        matches!(self.state, FactState::Running | FactState::Lost)
    }

    /// `None` for a fact with an unknown id or impossible times.
    pub(crate) fn read(fact: &Fact, frame: &Frame) -> Option<Self> {
        let start = frame.scale.ticks(fact.start)?;
        let end = match fact.state {
            FactState::Running => None,
            _ => Some(frame.scale.ticks(fact.end?).filter(|&end| start <= end)?),
        };
        Some(Self {
            task: TaskIndex::new(frame.tasks.position(&fact.task)?),
            item: fact.item.unwrap_or(0),
            step: fact.step.unwrap_or(0),
            machine: MachineIndex::new(frame.machines.position(&fact.machine)?),
            start,
            end,
            expected_work: frame.scale.ticks(fact.expected_duration.unwrap_or(0.0))?,
            state: fact.state,
            assumed: fact.assumed,
        })
    }

    pub(crate) fn write(&self, frame: &Frame) -> Fact {
        Fact {
            task: frame.tasks[self.task].clone(),
            step: (frame.labels == Labels::Steps).then_some(self.step),
            item: frame.labels.has_items(self.task).then_some(self.item),
            machine: frame.machines[self.machine].clone(),
            start: frame.scale.value(self.start),
            end: self.end.map(|end| frame.scale.value(end)),
            expected_duration: self.is_open().then(|| frame.scale.value(self.expected_work)),
            state: self.state,
            assumed: self.assumed,
        }
    }
}
