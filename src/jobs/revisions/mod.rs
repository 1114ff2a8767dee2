//! Answers a failure, a list of changes or the outages: a shifted plan at once, committed as a new
//! revision.

mod allowance;
mod cause;
mod draft;
mod moments;
mod request;
mod search;
mod turns;

use std::sync::Arc;

use futures_util::FutureExt;
use uuid::Uuid;

use allowance::Allowance;
pub(super) use cause::Cause;
use draft::{Draft, Present, no_plan};
pub(crate) use request::{ChangeRequest, Request};
pub(super) use turns::Turns;
use turns::{Commit, Turn};

use super::cache::ValidInstance;
use super::live::Life;
use super::preparation::first_plan;
use super::views::{is_searched, stored_plan};
use super::{JobDocument, JobError, JobResult, Patience, Reservation, Service, decode, encode};
use crate::model::Invalid;
use crate::store::{self, EditedInstance, JobRow, NewRevision, OutageRow, StoredPlan};

/// Memory for each byte of an instance that is edited: as a tree, and as the copy that is judged.
const EDITING_BYTES_PER_BYTE: u64 = 64;
/// A request is copied as it is read, and again for its revision's cause.
const REQUEST_COPIES: u64 = 3;

/// A job that is about to be revised.
struct Start {
    present: Present,
    /// Its plan, if that was made just now.
    base: Option<StoredPlan>,
    /// For all the work on the revision.
    memory: Reservation,
}

impl Start {
    fn memory_bytes(&self) -> u64 {
        self.present.instance.problem.size().memory_bytes
    }
}

/// A revision that is ready to be stored.
struct Ready {
    /// As it was before.
    job: JobRow,
    revision: NewRevision,
    /// The one in force from this revision on.
    instance: Arc<ValidInstance>,
}

impl Ready {
    /// Whether the job was not there to be told of the outages of its machines, or of some of them.
    fn may_have_missed_outages(&self) -> bool {
        let job = &self.job;
        let was_following = job.is_live() && (job.revision > 1 || job.status.is_finished());
        let edited = self.revision.instance.as_ref();
        job.cluster.is_some()
            && (!was_following || edited.is_some_and(|new| new.machines.is_some()))
    }
}

impl Service {
    /// Commits what a client tells one job, and waits for the repair as long as `patience` lasts.
    pub(crate) async fn revise(
        self: &Arc<Self>,
        id: Uuid,
        request: Request,
        patience: Patience,
    ) -> JobResult<JobDocument> {
        let watch = self.watch(id);
        let request = Arc::new(request);
        let mut may_search = matches!(*request, Request::Changes(_));
        // Another process may revise the job, or its worker store a plan, between our read and our
        // write. The write then changes nothing, and we start again from the newer plan.
        let job = loop {
            let mut turn = self.revision_turns.take(id).await;
            let before = turn.commit_before(id, request.key()).await;
            let ready = self.answer_to(id, &request, before.as_deref(), may_search).await;
            if let Some(before) = before
                && !before.has_succeeded().await
            {
                continue;
            }
            let Some(ready) = ready? else { break self.row_to_show(id).await? };
            let may_have_missed_outages = ready.may_have_missed_outages();
            if let Some(job) = self.commit(ready, turn).await? {
                if may_have_missed_outages {
                    self.catch_up_on_outages(id).await;
                }
                break job;
            }
            // A searched plan could be overtaken, or too late, every time.
            may_search = false;
        };
        drop(request);
        Ok(self.wait(JobDocument::new(job)?, watch, patience).await)
    }

    /// The revision that follows the commit `before`, or else the stored one. `None` if the request
    /// says nothing new.
    async fn answer_to(
        self: &Arc<Self>,
        id: Uuid,
        request: &Arc<Request>,
        before: Option<&Commit>,
        may_search: bool,
    ) -> JobResult<Option<Ready>> {
        let (job, instance) = match before {
            Some(before) => (before.job.clone(), before.instance.clone()),
            None => self.job_and_instance(id).await?,
        };
        if self.is_repeat(id, request).await? {
            return Ok(None);
        }
        let (start, Some(draft)) = self.draft(job, instance, request).await? else {
            return Ok(None);
        };
        self.make_ready(start, draft, Some(request.clone()), may_search).await.map(Some)
    }

    async fn job_and_instance(&self, id: Uuid) -> JobResult<(JobRow, Arc<ValidInstance>)> {
        let job = self.job_to_revise(id).await?;
        let instance = self.valid_instance(&job).await?;
        Ok((job, instance))
    }

    async fn job_to_revise(&self, id: Uuid) -> JobResult<JobRow> {
        self.store.job_with_result(id, true).await?.ok_or_else(|| JobError::no_such_job(id))
    }

    /// Whether these changes were taken before, under their id.
    async fn is_repeat(&self, job: Uuid, request: &Request) -> JobResult<bool> {
        let (Request::Changes(_), Some(key)) = (request, request.key()) else { return Ok(false) };
        let Some((revision, digest)) = self.store.changes_by_key(job, &key).await? else {
            return Ok(false);
        };
        if request.changes_digest() != Some(digest) {
            let detail = format_args!("this id made revision {revision} from other changes");
            return Err(Invalid::at("/id", detail).into());
        }
        Ok(true)
    }

    /// Without a `request`, the revision is for outages.
    async fn start_from(
        &self,
        mut job: JobRow,
        instance: Arc<ValidInstance>,
        request: Option<&Request>,
    ) -> JobResult<Start> {
        instance.problem.machines()?;
        let life = Life::of(&job)?;
        let mut base = None;
        let plan = match job.result.take() {
            Some(plan) => plan,
            None if job.status.is_finished() => return Err(no_plan(&job)),
            None => base.insert(self.quick_plan(job.id, instance.clone()).await?).report.clone(),
        };
        let mut bytes = instance.problem.size().memory_bytes;
        bytes += request.map_or(0, |request| request.tree_bytes() * REQUEST_COPIES);
        if life.settings.history.is_some() || matches!(request, Some(Request::Changes(_))) {
            bytes += instance.text.len() as u64 * EDITING_BYTES_PER_BYTE;
        }
        let memory = self.memory.for_request(bytes).await?;
        let present = Present { job, plan, instance, life, wall_clock: store::now() };
        Ok(Start { present, base, memory })
    }

    async fn quick_plan(&self, job: Uuid, instance: Arc<ValidInstance>) -> JobResult<StoredPlan> {
        let options = self.store.first_options(job).await?;
        let options = options.ok_or_else(|| JobError::no_such_job(job))?;
        let memory = instance.problem.size().memory_bytes;
        let solve = move || {
            let mut plan = first_plan(&instance.problem, &decode(&options)?)?;
            stored_plan(&mut plan, &Life::default(), None)
        };
        self.compute_in(memory, solve).await?
    }

    /// The draft is `None` if the request says nothing new.
    async fn draft(
        self: &Arc<Self>,
        job: JobRow,
        instance: Arc<ValidInstance>,
        request: &Arc<Request>,
    ) -> JobResult<(Start, Option<Draft>)> {
        let earlier = match (&**request, request.key()) {
            (Request::Failure(_), Some(key)) => self.store.causes_by_key(job.id, &key).await?,
            _ => Vec::new(),
        };
        let mut start = self.start_from(job, instance, Some(request)).await?;
        let memory_bytes = start.memory_bytes();
        let request = request.clone();
        let allowance = Allowance::new(self.clone(), start.present.instance.clone());
        let work = move || {
            let draft = start.present.after_request(&request, &earlier, &allowance);
            start.memory.add(allowance.finish()?);
            Ok((start, draft?))
        };
        self.compute_reserved(memory_bytes, work).await?
    }

    async fn make_ready(
        &self,
        start: Start,
        mut draft: Draft,
        request: Option<Arc<Request>>,
        may_search: bool,
    ) -> JobResult<Ready> {
        let memory_bytes = start.memory_bytes();
        let Start { present, base, memory } = start;
        let is_changes = matches!(request.as_deref(), Some(Request::Changes(_)));
        let mut unsearched_since = present.wall_clock;
        if !is_searched(&present.job)? {
            unsearched_since = present.job.unsearched_since.unwrap_or(unsearched_since);
        }
        let kept_plans = is_changes.then_some(self.settings.kept_plans);
        let limits = self.settings.limits;
        // A short search is not worth waiting for memory.
        let search_memory = (may_search && search::is_overdue(&present, unsearched_since))
            .then(|| self.memory.for_search(draft.problem(&present).size()).now_or_never()?.ok())
            .flatten();
        let write = move || {
            let _memory = memory;
            let mut write_before = None;
            if let Some(_memory) = search_memory {
                write_before = search::briefly(&present, &mut draft, &limits);
                unsearched_since = present.wall_clock;
            }
            let machines = new_machines(&present, &draft)?;
            let key = request.as_ref().and_then(|request| request.key());
            let shifted = stored_plan(&mut draft.shifted, &present.life, present.clock())?;
            let revision = NewRevision {
                base,
                shifted: StoredPlan { write_before, ..shifted },
                cause: encode(&draft.cause)?,
                options: encode(&draft.options)?,
                instance: (draft.instance.as_ref())
                    .map(|instance| EditedInstance { body: instance.text.clone(), machines }),
                changes_digest: key
                    .as_ref()
                    .and(request)
                    .and_then(|request| request.changes_digest()),
                request_key: key,
                kept_plans,
                unsearched_since,
            };
            let instance = draft.instance.unwrap_or(present.instance);
            Ok(Ready { job: present.job, revision, instance })
        };
        self.compute_reserved(memory_bytes, write).await?
    }

    /// The job as stored; `None` if its plan is no longer the one that the revision began with, or
    /// the revision's searched plan comes too late.
    async fn commit(&self, ready: Ready, turn: Turn<'_>) -> JobResult<Option<JobRow>> {
        let Ready { job, revision, instance } = ready;
        let revised = job.with_revision(&revision);
        let request_key = revision.request_key.clone();
        let committing = turn.pass_on(revised.clone(), instance.clone(), request_key).await;
        let Some(version) = self.store.add_revision(&revised, &revision).await? else {
            return Ok(None);
        };
        if revision.instance.is_some() {
            self.instances.insert(&revised, instance);
        }
        committing.succeed();
        self.metrics.revision_made(&revised.family);
        Ok(Some(JobRow { version, ..revised }))
    }

    /// For a job that had no plan, no life or not yet the machine when an outage was reported.
    pub(super) async fn catch_up_on_outages(&self, id: Uuid) {
        if let Err(error) = self.answer_outages(id).await {
            tracing::warn!(job = %id, %error, "cannot look for outages that the job has missed");
        }
    }

    /// Brings a live job up to date with the stored outages. Doing it twice changes nothing. An
    /// error means that it is worth another try; any other trouble is shown on the job.
    pub(super) async fn answer_outages(&self, id: Uuid) -> JobResult<()> {
        let error = match self.revise_for_outages(id).await {
            Ok(()) | Err(JobError::NotFound(_)) => return Ok(()),
            Err(error @ JobError::Unavailable(_)) => return Err(error),
            Err(error) => format!("no outage can be answered: {error}"),
        };
        self.show_outage_error(id, Some(&error)).await
    }

    async fn revise_for_outages(&self, id: Uuid) -> JobResult<()> {
        loop {
            let mut turn = self.revision_turns.take(id).await;
            if let Some(before) = turn.commit_before(id, None).await {
                before.has_succeeded().await;
            }
            let job = self.job_to_revise(id).await?;
            let outages = self.outages_of(&job).await?;
            if outages.is_empty() {
                return Ok(());
            }
            let instance = self.valid_instance(&job).await?;
            let start = self.start_from(job, instance, None).await?;
            let memory_bytes = start.memory_bytes();
            let work = move || JobResult::Ok((start.present.after_outages(&outages)?, start));
            let ((draft, error), start) = self.compute_reserved(memory_bytes, work).await??;
            if error != start.present.job.outage_error {
                self.show_outage_error(id, error.as_deref()).await?;
            }
            let Some(draft) = draft else { return Ok(()) };
            let ready = self.make_ready(start, draft, None, false).await?;
            if self.commit(ready, turn).await?.is_some() {
                return Ok(());
            }
        }
    }

    /// Those that its plan should reflect; none unless the job is live.
    async fn outages_of(&self, job: &JobRow) -> JobResult<Vec<OutageRow>> {
        let Some(cluster) = job.cluster.as_deref().filter(|_| job.is_live()) else {
            return Ok(Vec::new());
        };
        let life = Life::of(job)?;
        let mut since = job.created_at;
        if let Some((history, clock)) = life.settings.history.zip(life.clock_or(0)) {
            since = since.max(store::now().saturating_sub(clock.micros(history)));
        }
        Ok(self.store.outages_of_job(job.id, cluster, since).await?)
    }

    async fn show_outage_error(&self, job: Uuid, error: Option<&str>) -> JobResult<()> {
        if error.is_some() {
            tracing::error!(%job, error, "a live job cannot answer an outage");
        }
        Ok(self.store.set_outage_error(job, error).await?)
    }
}

/// The names that monitors may give, as JSON, if the draft changes them.
fn new_machines(present: &Present, draft: &Draft) -> JobResult<Option<String>> {
    let Some(edited) = &draft.instance else { return Ok(None) };
    let machines = &edited.problem.machines()?[..];
    (*machines != present.instance.problem.machines()?[..]).then(|| encode(&machines)).transpose()
}
