-- The feed: a log to which rows are only added, numbered from 1 with no gap. A row says that a claim was confirmed, or
-- with `revoked` that a reorg took it back. `standing` is 1 for a confirmation that has not been revoked. `id` is the
-- number and a hash of all events up to it.
CREATE TABLE feed (
    number BIGINT PRIMARY KEY,
    id TEXT NOT NULL,
    revoked BIGINT NOT NULL,
    standing BIGINT NOT NULL,
    noted_ms BIGINT NOT NULL,
    place BIGINT NOT NULL,
    drop_id BIGINT NOT NULL,
    claimant TEXT NOT NULL,
    policy_version BIGINT NOT NULL,
    epoch BIGINT NOT NULL,
    context_digest TEXT NOT NULL,
    tx TEXT NOT NULL,
    block BIGINT NOT NULL,
    time BIGINT
);
CREATE UNIQUE INDEX feed_by_claim ON feed (claimant, drop_id) WHERE standing = 1;
CREATE INDEX feed_by_place ON feed (place) WHERE standing = 1;

-- The index's claims before the place `announced_to` are in the feed, and the feed's before `checked_to` are in the index.
ALTER TABLE registry ADD COLUMN announced_to BIGINT NOT NULL DEFAULT 0;
ALTER TABLE registry ADD COLUMN checked_to BIGINT NOT NULL DEFAULT 0;

-- `ordinal` counts the finishes of all badges from 1, and `after_event` is the feed's length when the card finished.
-- A finish has no row there, since a gap in the numbers would show its time. Those of earlier releases have 0 for both,
-- until a relayer starts.
ALTER TABLE finishes ADD COLUMN ordinal BIGINT NOT NULL DEFAULT 0;
ALTER TABLE finishes ADD COLUMN after_event BIGINT NOT NULL DEFAULT 0;
CREATE INDEX finishes_by_ordinal ON finishes (ordinal);

-- The number of the last event, and the ordinal of the last finish, that a webhook's receiver has acknowledged. `id` is
-- a hash of its URL, and also its key in `leases`.
CREATE TABLE webhooks (id TEXT PRIMARY KEY, event BIGINT NOT NULL, finish BIGINT NOT NULL);
