//! The body of an answer that holds a result. A large one is written while it is sent.

use axum::body::Body;
use futures_util::{StreamExt, stream};

use crate::jobs::{JobResult, PlanJson};

pub(super) async fn plan_body(json: PlanJson) -> JobResult<Body> {
    // Trouble with the first piece can still be answered with an error.
    let (first, json) = next_piece(json).await?;
    if json.is_done() {
        return Ok(first.into());
    }
    let rest = stream::try_unfold(json, async |json| {
        if json.is_done() { Ok(None) } else { next_piece(json).await.map(Some) }
    });
    Ok(Body::from_stream(stream::iter([Ok(first)]).chain(rest)))
}

async fn next_piece(mut json: PlanJson) -> JobResult<(Vec<u8>, PlanJson)> {
    let needs_work = json.needs_work();
    let write = move || Ok((json.next_piece()?, json));
    if needs_work { tokio::task::spawn_blocking(write).await? } else { write() }
}
