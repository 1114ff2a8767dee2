//! Wakes whoever waits on a job or on the queue. Wake-ups are hints: every waiter also polls.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use sqlx::PgPool;
use sqlx::postgres::PgListener;
use tokio::sync::{Notify, watch};
use uuid::Uuid;

use super::{Lane, Store};
use crate::search::lock;

/// A trigger sends here the id of a job that ended, was cancelled or deleted, or is queued again.
const JOB_CHANNEL: &str = "taktd::job";
/// apalis announces each new ticket here.
const TICKET_CHANNEL: &str = "apalis::job::insert";

#[derive(Default)]
pub(super) struct Changes {
    watched: Mutex<HashMap<Uuid, watch::Sender<()>>>,
    new_jobs: Notify,
    repairs: Notify,
}

impl Changes {
    pub(super) fn job_changed(&self, id: Uuid) {
        if let Some(sender) = lock(&self.watched).get(&id) {
            sender.send_replace(());
        }
    }

    pub(super) fn work_in(&self, lane: Lane) -> &Notify {
        match lane {
            Lane::New => &self.new_jobs,
            Lane::Repair => &self.repairs,
        }
    }
}

/// Hears of the changes to one job from the moment it is made, so make it before reading the job.
pub(crate) struct Watch {
    id: Uuid,
    receiver: watch::Receiver<()>,
    changes: Arc<Changes>,
}

impl Watch {
    /// Whether a change was announced within `patience`.
    pub(crate) async fn changed(&mut self, patience: Duration) -> bool {
        tokio::time::timeout(patience, self.receiver.changed()).await.is_ok()
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let mut watched = lock(&self.changes.watched);
        // Dropped under the lock, so that of two last watchers one sees the other gone.
        self.receiver = watch::channel(()).1;
        if watched.get(&self.id).is_some_and(watch::Sender::is_closed) {
            watched.remove(&self.id);
        }
    }
}

impl Store {
    pub(crate) fn watch(&self, id: Uuid) -> Watch {
        let receiver = lock(&self.changes.watched).entry(id).or_default().subscribe();
        Watch { id, receiver, changes: self.changes.clone() }
    }
}

/// Passes on what other processes announce, for as long as this one runs.
pub(super) async fn relay(pool: PgPool, changes: Arc<Changes>) {
    loop {
        if let Err(error) = listen(&pool, &changes).await {
            tracing::debug!(%error, "not listening to the database; polling meanwhile");
        }
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
}

async fn listen(pool: &PgPool, changes: &Changes) -> sqlx::Result<()> {
    let mut listener = PgListener::connect_with(pool).await?;
    listener.listen_all([JOB_CHANNEL, TICKET_CHANNEL]).await?;
    loop {
        let notification = listener.recv().await?;
        let payload = notification.payload();
        if let Ok(id) = payload.parse() {
            changes.job_changed(id);
        } else if let Some(lane) =
            Lane::ALL.into_iter().find(|lane| payload.contains(lane.queue_name()))
        {
            changes.work_in(lane).notify_one();
        }
    }
}
