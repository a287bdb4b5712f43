-- A claimant has one claim on a drop in each period. `period` is the Unix second at which it ends, or 0 on a drop that
-- does not repeat. `visit_number` counts the claimant's claims on the drop from 1, and `seen_at` dates a visit's
-- evidence. `on_area` is 1 if the drop was an area at the time. SQLite cannot drop a constraint, so the table is copied.
CREATE TABLE claims_with_periods (
    place BIGINT PRIMARY KEY,
    drop_id BIGINT NOT NULL,
    claimant TEXT NOT NULL,
    policy_version BIGINT NOT NULL,
    epoch BIGINT NOT NULL,
    context_digest TEXT NOT NULL,
    tx TEXT NOT NULL,
    block BIGINT NOT NULL,
    time BIGINT,
    period BIGINT NOT NULL DEFAULT 0,
    visit_number BIGINT NOT NULL DEFAULT 1,
    seen_at BIGINT,
    on_area BIGINT NOT NULL DEFAULT 0
);
INSERT INTO claims_with_periods (place, drop_id, claimant, policy_version, epoch, context_digest, tx, block, time)
    SELECT place, drop_id, claimant, policy_version, epoch, context_digest, tx, block, time FROM claims;
DROP TABLE claims;
ALTER TABLE claims_with_periods RENAME TO claims;
CREATE UNIQUE INDEX claims_by_period ON claims (claimant, drop_id, period);
CREATE INDEX claims_by_drop ON claims (drop_id, place);
CREATE INDEX claims_by_claimant ON claims (claimant, place);
-- With these, a list that leaves out repeats and areas does not have to step over them.
CREATE INDEX first_claims_by_drop ON claims (drop_id, place) WHERE visit_number = 1;
CREATE INDEX first_claims_on_circles ON claims (place) WHERE visit_number = 1 AND on_area = 0;

ALTER TABLE feed ADD COLUMN period BIGINT NOT NULL DEFAULT 0;
ALTER TABLE feed ADD COLUMN visit_number BIGINT NOT NULL DEFAULT 1;
ALTER TABLE feed ADD COLUMN seen_at BIGINT;
ALTER TABLE feed ADD COLUMN on_area BIGINT NOT NULL DEFAULT 0;
DROP INDEX feed_by_claim;
CREATE UNIQUE INDEX feed_by_claim ON feed (claimant, drop_id, visit_number) WHERE standing = 1;
CREATE INDEX feed_of_first_claims_on_circles ON feed (number) WHERE visit_number = 1 AND on_area = 0;

-- What orders a queued visit among its claimant's others. All three are 0 on a drop that does not repeat.
ALTER TABLE targets ADD COLUMN period BIGINT NOT NULL DEFAULT 0;
ALTER TABLE targets ADD COLUMN policy_version BIGINT NOT NULL DEFAULT 0;
ALTER TABLE targets ADD COLUMN epoch BIGINT NOT NULL DEFAULT 0;

-- The ABI encoding of a drop's Extras, or NULL for a circle that does not repeat.
ALTER TABLE drops ADD COLUMN extras TEXT;
ALTER TABLE drop_versions ADD COLUMN extras TEXT;

-- The drops that are areas, each with its root in decimal. They have no rows in `drop_cells`.
CREATE TABLE drop_areas (drop_id BIGINT PRIMARY KEY, creator TEXT NOT NULL, root TEXT NOT NULL, closed BIGINT NOT NULL);
CREATE INDEX drop_areas_by_creator ON drop_areas (creator, drop_id);

-- 1 while the index is one that an earlier release made, which read no areas and no visits from a second registry.
ALTER TABLE registry ADD COLUMN lacks_extras BIGINT NOT NULL DEFAULT 0;
UPDATE registry SET lacks_extras = 1;
