-- 1 if the card may have had its prize in a time that the database has forgotten.
ALTER TABLE finishes ADD COLUMN doubtful BIGINT NOT NULL DEFAULT 0;
