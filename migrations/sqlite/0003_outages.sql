-- The reporter's own name for the outage: an id, or an alert's fingerprint.
ALTER TABLE outages ADD COLUMN name TEXT;
-- The first label of a monitor's host name: "denoise" of "denoise.prod.example:9100".
ALTER TABLE outages ADD COLUMN short_name TEXT;
-- The identity of the report that ended it, so that a repeat of that report ends nothing else.
ALTER TABLE outages ADD COLUMN ended_by TEXT;

-- An identity is "cluster/machine/rest". The rest is an id; or a fingerprint, a space and a time of
-- 24 characters; or, where the reporter gave no name, a time or an event's source and id.
UPDATE outages SET name = substr(identity, length(COALESCE(cluster, '')) + length(machine) + 3)
    WHERE identity LIKE '%/%/%';
UPDATE outages SET name = substr(name, 1, length(name) - 25)
    WHERE source = 'alertmanager' AND length(name) >= 25;
UPDATE outages SET name = NULL
    WHERE name = ''
        OR (source = 'json' AND name LIKE '____-__-__T__:__:__%Z')
        OR (source = 'cloudevent' AND name LIKE '% %');

-- A job looks up outages by the names of its machines, so those of other machines cost it nothing.
CREATE INDEX outages_by_machine ON outages (machine);
CREATE INDEX outages_by_alias ON outages (alias) WHERE alias IS NOT NULL;
CREATE INDEX outages_by_short_name ON outages (short_name) WHERE short_name IS NOT NULL;

-- Why the job's plan does not reflect every outage of its machines.
ALTER TABLE jobs ADD COLUMN outage_error TEXT;
CREATE INDEX jobs_behind_outages ON jobs (live_until) WHERE outage_error IS NOT NULL;

-- The newest alerts that reached no live job.
CREATE TABLE unmatched_alerts (
    -- A digest of the fingerprint and the reason.
    digest       TEXT PRIMARY KEY,
    fingerprint  TEXT,
    reason       TEXT NOT NULL,
    deliveries   INTEGER NOT NULL,
    last_seen_at INTEGER NOT NULL
);
CREATE INDEX unmatched_alerts_by_time ON unmatched_alerts (last_seen_at, digest);
