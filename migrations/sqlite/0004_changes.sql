-- From here on, a revision's plan may be packed (src/jobs/packed) instead of plain JSON.

-- What was said at submission about later revisions: tracking, history and repair_options.
ALTER TABLE jobs ADD COLUMN repair_settings TEXT;
-- Whether it was ever cancelled, and so is not live, whatever its plan says.
ALTER TABLE jobs ADD COLUMN retired BOOLEAN NOT NULL DEFAULT FALSE;
UPDATE jobs SET retired = TRUE WHERE status = 'cancelled' OR cancel_requested;
-- The revision that made the instance in force.
ALTER TABLE jobs ADD COLUMN instance_revision INTEGER NOT NULL DEFAULT 1;
-- When the first of the revisions was made that have replaced one another without a search.
ALTER TABLE jobs ADD COLUMN unsearched_since INTEGER;
-- Another live job that books one of its machines at the same time, and the words for that.
ALTER TABLE jobs ADD COLUMN booked_with BLOB;
ALTER TABLE jobs ADD COLUMN booking_warning TEXT;
-- How its file was read; null for a JSON instance.
ALTER TABLE jobs ADD COLUMN reading TEXT;

-- Null: its plan is kept for good. 'recent': only while it is among the newest. Then 'dropped'.
ALTER TABLE revisions ADD COLUMN retention TEXT;
CREATE INDEX revisions_recent ON revisions (job_id, number) WHERE retention = 'recent';
-- A digest of the id of the request that made it; 'unknown' if it was made before this column.
ALTER TABLE revisions ADD COLUMN request_key TEXT;
UPDATE revisions SET request_key = 'unknown' WHERE number > 1;
CREATE INDEX revisions_by_request ON revisions (job_id, request_key) WHERE request_key IS NOT NULL;
-- A digest of that request's changes, as they were sent.
ALTER TABLE revisions ADD COLUMN changes_digest TEXT;

-- An instance is in force from its revision until the next one here.
CREATE TABLE edited_instances (
    job_id   BLOB NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
    revision INTEGER NOT NULL,
    -- Null once every plan for it has been dropped.
    body     TEXT,
    PRIMARY KEY (job_id, revision)
);
