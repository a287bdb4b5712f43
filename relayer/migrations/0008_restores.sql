-- `written_ms` rises every few seconds while a relayer runs, so a restore lowers it. Every transaction of a relayer's
-- with a claim after `accounted_block` is in `attempts`, unless the database has forgotten it; 0 means unknown.
ALTER TABLE registry ADD COLUMN written_ms BIGINT NOT NULL DEFAULT 0;
ALTER TABLE registry ADD COLUMN accounted_block BIGINT NOT NULL DEFAULT 0;
-- 1 from `geoclaim restore` until a relayer has dealt with it.
ALTER TABLE registry ADD COLUMN is_restored BIGINT NOT NULL DEFAULT 0;

-- Each time that a relayer noticed that the database had gone back: when, at which block, and to which `written_ms`.
CREATE TABLE restores (
    number BIGINT PRIMARY KEY,
    noticed_ms BIGINT NOT NULL,
    block BIGINT NOT NULL,
    back_to_ms BIGINT NOT NULL
);
