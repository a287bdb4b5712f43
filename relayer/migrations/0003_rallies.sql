-- How long a claim waits for a cheap batch. It is above zero only for a rally's stamp that opens on acceptance.
ALTER TABLE submissions ADD COLUMN hold_ms BIGINT NOT NULL DEFAULT 0;

-- What was paid, in gwei: for a batch that has a receipt, and in the row of each day's total.
ALTER TABLE batches ADD COLUMN paid_gwei BIGINT NOT NULL DEFAULT 0;
ALTER TABLE spending ADD COLUMN paid_gwei BIGINT NOT NULL DEFAULT 0;
CREATE INDEX spending_by_drop ON spending (drop_id, day);

-- Part of the index: each drop's claims in each ten minutes. `period` is the Unix time over 600.
CREATE TABLE claim_counts (
    period BIGINT NOT NULL,
    drop_id BIGINT NOT NULL,
    claims BIGINT NOT NULL,
    PRIMARY KEY (period, drop_id)
);
INSERT INTO claim_counts (period, drop_id, claims)
    SELECT COALESCE(time, 0) / 600, drop_id, COUNT(*) FROM claims GROUP BY 1, 2;

CREATE TABLE paused_stops (drop_id BIGINT PRIMARY KEY);

-- What one network has had of one open stop. `id` is a keyed hash of the two, so the rows show no address or route.
CREATE TABLE client_shares (id TEXT PRIMARY KEY, stamps BIGINT NOT NULL, gas BIGINT NOT NULL);

-- A card's finish. `card` is its badge's salt. `number` counts a badge's finishes from 1, and `redemption` its
-- redemptions. `batch` is the last transaction that was to mint it, and `block` an indexed block at which it exists.
-- `strikes` counts the mints that ended without it.
CREATE TABLE finishes (
    badge TEXT NOT NULL,
    number BIGINT NOT NULL,
    token TEXT NOT NULL,
    card TEXT NOT NULL,
    holder TEXT NOT NULL,
    code TEXT NOT NULL,
    stamps BIGINT NOT NULL,
    finished_ms BIGINT NOT NULL,
    batch TEXT,
    strikes BIGINT NOT NULL DEFAULT 0,
    not_before_ms BIGINT NOT NULL DEFAULT 0,
    block BIGINT,
    redemption BIGINT,
    redeemed_ms BIGINT,
    redeemed_by TEXT,
    redeem_attempt TEXT,
    PRIMARY KEY (badge, number),
    UNIQUE (badge, card),
    UNIQUE (badge, code)
);
CREATE INDEX finishes_by_block ON finishes (block, badge, number);
CREATE INDEX finishes_by_batch ON finishes (batch);
CREATE INDEX finishes_by_redemption ON finishes (badge, redemption);

-- The one finish for which a stamp counts.
CREATE TABLE finish_stamps (
    drop_id BIGINT NOT NULL,
    claimant TEXT NOT NULL,
    badge TEXT NOT NULL,
    number BIGINT NOT NULL,
    PRIMARY KEY (drop_id, claimant, badge)
);
CREATE INDEX finish_stamps_by_finish ON finish_stamps (badge, number, drop_id);

-- A device of a rally's staff. `rally` is its ticket issuer, so new keys end all logins. `code` is the hash of the code
-- that pairs it until `pair_by_ms`, and `token` that of its secret once it is paired. Revoking it deletes the row.
CREATE TABLE devices (
    id TEXT PRIMARY KEY,
    rally TEXT NOT NULL,
    role TEXT NOT NULL,
    drop_id BIGINT,
    label TEXT NOT NULL,
    invited_by TEXT,
    code TEXT NOT NULL UNIQUE,
    pair_by_ms BIGINT NOT NULL,
    token TEXT UNIQUE
);

-- A ticket that a kiosk was given. `id` is the SHA-256 of its text, and `ticket` its key's address. `scanned_ms`
-- is zero until it is scanned.
CREATE TABLE kiosk_codes (
    id TEXT PRIMARY KEY,
    ticket TEXT NOT NULL UNIQUE,
    device TEXT NOT NULL,
    valid_until BIGINT NOT NULL,
    scanned_ms BIGINT NOT NULL
);
CREATE INDEX kiosk_codes_by_device ON kiosk_codes (device, valid_until);
