-- Each stamp that the relayer accepted. One that `is_promised` counts for its card even if it never lands, and `ticket`
-- is then the single-use ticket that it stands for.
CREATE TABLE accepted_stamps (
    claimant TEXT NOT NULL,
    drop_id BIGINT NOT NULL,
    is_promised BIGINT NOT NULL,
    ticket TEXT,
    PRIMARY KEY (claimant, drop_id)
);
CREATE INDEX accepted_stamps_by_ticket ON accepted_stamps (ticket) WHERE ticket IS NOT NULL;

-- The cards that were merged into one that finished. Each shares that finish, and can make none of its own.
CREATE TABLE joined_cards (badge TEXT NOT NULL, card TEXT NOT NULL, number BIGINT NOT NULL, PRIMARY KEY (badge, card));
CREATE INDEX joined_cards_by_finish ON joined_cards (badge, number);

-- The stops that `rally up` is about to change. Each takes no stamp while it has this version, and at most until then.
CREATE TABLE changing_stops (drop_id BIGINT PRIMARY KEY, policy_version BIGINT NOT NULL, until_ms BIGINT NOT NULL);
