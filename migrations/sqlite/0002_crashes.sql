-- Whether an attempt at the present revision was cut off, so that the next ones run alone.
ALTER TABLE jobs ADD COLUMN alone BOOLEAN NOT NULL DEFAULT FALSE;
-- Those of `tries` that do not count against the job, since another may have caused the crash.
ALTER TABLE jobs ADD COLUMN excused_tries INTEGER NOT NULL DEFAULT 0;
