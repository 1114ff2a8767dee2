-- Times are microseconds since 1970. JSON is kept as text, exactly as it is served.

CREATE TABLE jobs (
    id               UUID PRIMARY KEY,
    family           TEXT NOT NULL,
    name             TEXT,
    status           TEXT NOT NULL,
    priority         BIGINT NOT NULL,
    revision         BIGINT NOT NULL DEFAULT 1,
    -- Rises at every write; the ETag.
    version          BIGINT NOT NULL DEFAULT 1,
    -- Rises whenever the newest plan is replaced.
    plan_version     BIGINT NOT NULL DEFAULT 0,
    -- Rises whenever the job changes hands. A worker's writes count only while it holds this number.
    attempt          BIGINT NOT NULL DEFAULT 0,
    -- Attempts at the present revision, less those handed back.
    tries            BIGINT NOT NULL DEFAULT 0,
    cancel_requested BOOLEAN NOT NULL DEFAULT FALSE,
    created_at       BIGINT NOT NULL,
    queued_at        BIGINT NOT NULL,
    started_at       BIGINT,
    finished_at      BIGINT,
    cluster          TEXT,
    starts_at        BIGINT,
    time_unit        TEXT,
    -- When the plan runs out; null for a job that follows no wall clock.
    live_until       BIGINT,
    progress         TEXT,
    error            TEXT,
    idempotency_key  TEXT,
    request_digest   BYTEA
);
CREATE INDEX jobs_by_status ON jobs (status, id);
CREATE INDEX jobs_by_family ON jobs (family, id);
CREATE INDEX jobs_by_cluster ON jobs (cluster, id) WHERE cluster IS NOT NULL;
CREATE INDEX jobs_live ON jobs (live_until) WHERE live_until IS NOT NULL;
CREATE UNIQUE INDEX jobs_by_key ON jobs (idempotency_key) WHERE idempotency_key IS NOT NULL;

CREATE TABLE instances (
    job_id   UUID PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE,
    -- The ids of a live job's machines.
    machines TEXT,
    -- What the file reader had to say.
    warnings TEXT NOT NULL,
    body     TEXT NOT NULL
);

CREATE TABLE revisions (
    job_id     UUID NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
    number     BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    -- Why it was made, with the failures that called for it.
    cause      TEXT NOT NULL,
    -- The figures of its plan, for lists.
    summary    TEXT,
    options    TEXT NOT NULL,
    -- The plan that answered the failure at once; dropped when a final result takes its place.
    shifted    TEXT,
    result     TEXT,
    PRIMARY KEY (job_id, number)
);

CREATE TABLE outages (
    id           UUID PRIMARY KEY,
    -- How its monitor tells it from other outages.
    identity     TEXT NOT NULL UNIQUE,
    source       TEXT NOT NULL,
    cluster      TEXT,
    machine      TEXT NOT NULL,
    -- Another name for the machine: the host without its port.
    alias        TEXT,
    interrupted  TEXT NOT NULL,
    failed_at    BIGINT NOT NULL,
    -- The repair time as last reported.
    estimate     BIGINT NOT NULL,
    -- The recovery, or else the estimate as extended.
    ends_at      BIGINT NOT NULL,
    recovered    BOOLEAN NOT NULL,
    updated_at   BIGINT NOT NULL,
    version      BIGINT NOT NULL,
    -- Whether every live job has answered this version.
    answered     BOOLEAN NOT NULL
);
CREATE INDEX outages_by_update ON outages (updated_at);
CREATE INDEX outages_by_end ON outages (ends_at);
CREATE INDEX outages_unsettled ON outages (id) WHERE NOT recovered OR NOT answered;

-- Wakes the other processes that wait on a job. Starts and progress they find by polling.
CREATE FUNCTION announce_job() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_notify('taktd::job', OLD.id::text);
    RETURN NULL;
END $$;
CREATE TRIGGER job_changed AFTER UPDATE ON jobs FOR EACH ROW
    WHEN (NEW.status <> 'running' OR NEW.cancel_requested <> OLD.cancel_requested)
    EXECUTE FUNCTION announce_job();
CREATE TRIGGER job_deleted AFTER DELETE ON jobs FOR EACH ROW EXECUTE FUNCTION announce_job();
