//! A valid instance, and its form in whatever ticks a plan and its failures need.

use std::sync::{Arc, Mutex, OnceLock};

use super::scaled::{Scaled, Typed};
use crate::families::{Definition, Family};
use crate::input::{self, Json, Limits, Validation};
use crate::model::{Failure, Faults, Frame, Ids, Invalid, MAX_SCORE, Scale, Solution};
use crate::search::lock;

/// Validates the instance again, at a scale from the first to the second.
type Rescale = dyn Fn(Scale, Scale) -> Result<Arc<dyn Scaled>, Invalid> + Send + Sync;

pub(super) struct Instance {
    /// At the scale that the instance alone needs.
    pub(super) own: Arc<dyn Scaled>,
    pub(super) limits: Limits,
    warnings: Vec<String>,
    rescale: Box<Rescale>,
    /// A live job asks for the same scale at every change.
    last_rescaled: Mutex<Option<(Scale, Arc<dyn Scaled>)>>,
    names_that_can_fail: OnceLock<Ids>,
}

impl Instance {
    pub(super) fn new<D: Definition>(json: &Json<'_>, limits: &Limits) -> Result<Self, Invalid> {
        let mut faults = Faults::default();
        let instance =
            input::read_instance::<D::Instance>(json, limits, &mut faults).and_then(|wire| {
                let mut validation = Validation::new(&mut faults, limits, Scale::WHOLE);
                let own = Arc::new(Typed::<D>::new(D::validate(&wire, &mut validation)?));
                let limits = *limits;
                let rescale = move |least, most| {
                    let mut faults = Faults::default();
                    let mut validation =
                        Validation::new(&mut faults, &limits, least).no_finer_than(most);
                    let problem = D::validate(&wire, &mut validation);
                    Ok(Arc::new(Typed::<D>::new(faults.finish(problem)?)) as Arc<dyn Scaled>)
                };
                Some(Self {
                    own,
                    limits,
                    warnings: validation.warnings(),
                    rescale: Box::new(rescale),
                    last_rescaled: Mutex::default(),
                    names_that_can_fail: OnceLock::new(),
                })
            });
        faults.finish(instance)
    }

    /// An error for a family that takes no failures.
    pub(super) fn frame(&self) -> Result<&Frame, Invalid> {
        frame_of(&*self.own)
    }

    pub(super) fn names_that_can_fail(&self) -> Result<&Ids, Invalid> {
        let frame = self.frame()?;
        Ok(self.names_that_can_fail.get_or_init(|| frame.names_that_can_fail()))
    }

    /// In ticks that are fine enough for `times` and the plans, as long as every outage can end.
    pub(super) fn scaled<'a>(
        &self,
        plans: impl IntoIterator<Item = &'a Solution>,
        times: impl IntoIterator<Item = f64>,
        failures: &[Failure],
    ) -> Result<Arc<dyn Scaled>, Invalid> {
        let pieces = plans.into_iter().flat_map(|plan| &plan.operations);
        let needed = Scale::of(pieces.flat_map(|piece| [piece.start, piece.end]).chain(times));
        let (own, finest) = match self.frame() {
            Ok(frame) => (frame.scale, finest_scale(frame, failures)),
            Err(_) => (Scale::WHOLE, Scale::FINEST),
        };
        let scale = needed.max(own).min(finest);
        if scale == own {
            return Ok(self.own.clone());
        }
        if let Some((_, scaled)) =
            lock(&self.last_rescaled).as_ref().filter(|(last, _)| *last == scale)
        {
            return Ok(scaled.clone());
        }
        let scaled = (self.rescale)(scale, finest)?;
        *lock(&self.last_rescaled) = Some((scale, scaled.clone()));
        Ok(scaled)
    }

    /// What was adjusted in the instance, to give `scaled`.
    pub(super) fn warnings(&self, scaled: &dyn Scaled) -> Vec<String> {
        let scales = self.frame().and_then(|own| Ok((own.scale, frame_of(scaled)?.scale)));
        let coarser = scales.ok().filter(|(own, used)| used < own).map(|(_, used)| {
            format!(
                "times are rounded to {} decimal places, since an outage ends so late",
                used.places()
            )
        });
        self.warnings.iter().cloned().chain(coarser).collect()
    }
}

/// The finest scale at which the plan can outlast every outage, and the sums of its times still fit.
fn finest_scale(frame: &Frame, failures: &[Failure]) -> Scale {
    let ends = failures.iter().map(|failure| failure.known_at().max(failure.at + failure.duration));
    let terms = (frame.tasks.len() + frame.machines.len()) as i64;
    Scale::reaching(ends.fold(0.0, f64::max), (Scale::MAX_TICKS / 2).min(MAX_SCORE / terms))
}

pub(super) fn frame_of(scaled: &dyn Scaled) -> Result<&Frame, Invalid> {
    scaled.timed().map(|timed| timed.frame()).ok_or_else(|| takes_no_failures(scaled))
}

pub(super) fn takes_no_failures(scaled: &dyn Scaled) -> Invalid {
    let timed = Family::ALL.iter().filter(|family| !family.repair_algorithms().is_empty());
    let timed: Vec<_> = timed.map(|family| family.name()).collect();
    let name = scaled.description().name;
    Invalid::at("", format_args!("{name} takes no failures; these do: {}", timed.join(", ")))
}
