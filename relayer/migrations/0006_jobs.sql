-- A job is something that an application wants done on chain. The application names its `queue`, and numbers its jobs.
-- `batch` is the last transaction that was to do it, and `block` an indexed block at which it is done. `strikes` counts
-- the transactions that ended without doing it.
CREATE TABLE jobs (
    queue TEXT NOT NULL,
    number BIGINT NOT NULL,
    added_ms BIGINT NOT NULL,
    batch TEXT,
    strikes BIGINT NOT NULL DEFAULT 0,
    not_before_ms BIGINT NOT NULL DEFAULT 0,
    block BIGINT,
    PRIMARY KEY (queue, number)
);
CREATE INDEX jobs_by_block ON jobs (block, queue, number);
CREATE INDEX jobs_by_batch ON jobs (batch);

-- The index's generation when `jobs` was made. Later rollbacks reset only that table, so an application that moves its
-- own records into it may keep their blocks only while the generation is still this one.
ALTER TABLE registry ADD COLUMN generation_before_jobs BIGINT NOT NULL DEFAULT 0;
UPDATE registry SET generation_before_jobs = generation;

-- What a transaction was signed to carry: 'claims', 'jobs' or 'other'. Of the earlier ones, only those with claims have
-- shares. The rest are 'other' until their application has added their jobs: with none, the sender would cancel them.
ALTER TABLE batches ADD COLUMN payload TEXT NOT NULL DEFAULT 'claims';
UPDATE batches SET payload = 'other' WHERE shares = '';

-- The number of the last of an application's events that a webhook's receiver has acknowledged.
ALTER TABLE webhooks RENAME COLUMN finish TO application_event;
