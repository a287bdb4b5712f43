-- This changes nothing. It takes the database's write lock, so that no rollback of the index comes in between.
UPDATE registry SET generation = generation;

-- Each finish's mint becomes a job of the relayer's. If the index was rolled back since the relayer stopped resetting
-- `finishes.block`, the block is left out, and the sender asks the chain again whether the badge exists.
INSERT INTO jobs (queue, number, added_ms, batch, strikes, not_before_ms, block)
    SELECT 'badge ' || badge, number, finished_ms, batch, strikes, not_before_ms,
        CASE WHEN generation = generation_before_jobs THEN block END
    FROM finishes, registry;
UPDATE batches SET payload = 'jobs' WHERE id IN (SELECT batch FROM finishes);

DROP INDEX finishes_by_block;
DROP INDEX finishes_by_batch;
ALTER TABLE finishes DROP COLUMN batch;
ALTER TABLE finishes DROP COLUMN strikes;
ALTER TABLE finishes DROP COLUMN not_before_ms;
ALTER TABLE finishes DROP COLUMN block;
