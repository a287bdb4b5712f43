-- How many claims were refused, and how many were accepted and then `lost`, in each ten minutes. `period` is the
-- database's Unix time over 600, and `drop_id` is 0 where no known drop is to blame.
CREATE TABLE incidents (
    period BIGINT NOT NULL,
    lost BIGINT NOT NULL,
    code TEXT NOT NULL,
    drop_id BIGINT NOT NULL,
    claims BIGINT NOT NULL,
    PRIMARY KEY (period, lost, code, drop_id)
);

-- 1 while the last request to a webhook was not acknowledged.
ALTER TABLE webhooks ADD COLUMN failing BIGINT NOT NULL DEFAULT 0;
