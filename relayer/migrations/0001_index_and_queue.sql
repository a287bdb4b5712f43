-- One schema for SQLite and PostgreSQL. Addresses and hashes are lower-case hex; times are Unix seconds on the
-- chain's clock, or milliseconds on the database's where the name ends in _ms.

-- The one chain and registry that this database is about. `generation` rises whenever indexed blocks are taken back.
CREATE TABLE registry (
    id BIGINT PRIMARY KEY CHECK (id = 1),
    chain_id BIGINT NOT NULL,
    address TEXT NOT NULL,
    generation BIGINT NOT NULL
);

-- The index: a copy of the chain, which can be rebuilt from events.

-- The highest row is the index's tip. The others show how far back a reorg reaches.
CREATE TABLE blocks (number BIGINT PRIMARY KEY, hash TEXT NOT NULL);

-- Each drop as each block left it, so that a reorg can be undone. `state` is the ABI encoding of its DropState.
CREATE TABLE drop_versions (
    drop_id BIGINT NOT NULL,
    block BIGINT NOT NULL,
    state TEXT NOT NULL,
    PRIMARY KEY (drop_id, block)
);
CREATE INDEX drop_versions_by_block ON drop_versions (block);

CREATE TABLE drops (drop_id BIGINT PRIMARY KEY, claims BIGINT NOT NULL, state TEXT NOT NULL);

-- The map cells that each drop touches, until it is closed.
CREATE TABLE drop_cells (
    cell BIGINT NOT NULL,
    creator TEXT NOT NULL,
    drop_id BIGINT NOT NULL,
    PRIMARY KEY (cell, creator, drop_id)
);
CREATE INDEX drop_cells_by_drop ON drop_cells (drop_id);

-- `place` orders claims as the chain does: the block times 2^24, plus the log's index.
CREATE TABLE claims (
    place BIGINT PRIMARY KEY,
    drop_id BIGINT NOT NULL,
    claimant TEXT NOT NULL,
    policy_version BIGINT NOT NULL,
    epoch BIGINT NOT NULL,
    context_digest TEXT NOT NULL,
    tx TEXT NOT NULL,
    block BIGINT NOT NULL,
    time BIGINT,
    UNIQUE (claimant, drop_id)
);
CREATE INDEX claims_by_drop ON claims (drop_id, place);
CREATE INDEX claims_by_claimant ON claims (claimant, place);

CREATE TABLE spent_tickets (ticket TEXT PRIMARY KEY, claimant TEXT NOT NULL, block BIGINT NOT NULL);
CREATE INDEX spent_tickets_by_block ON spent_tickets (block);

-- The queue: what relayers have promised, signed and spent.

-- A claim that was accepted. It is live while one of its targets is; it waits while it is live and has no batch.
-- It is `risky` if its claimant could make the registry skip it after the rehearsal.
CREATE TABLE submissions (
    id TEXT PRIMARY KEY,
    claimant TEXT NOT NULL,
    ticket TEXT,
    gas BIGINT NOT NULL,
    deadline BIGINT NOT NULL,
    received_ms BIGINT NOT NULL,
    not_before_ms BIGINT NOT NULL,
    strikes BIGINT NOT NULL,
    batch TEXT,
    live BIGINT NOT NULL,
    risky BIGINT NOT NULL
);
CREATE INDEX submissions_waiting ON submissions (deadline, received_ms) WHERE live = 1 AND batch IS NULL;
CREATE INDEX submissions_by_batch ON submissions (batch) WHERE live = 1;
CREATE INDEX submissions_by_ticket ON submissions (ticket) WHERE live = 1;

-- Claim files, kept until no reorg could make them valid again.
CREATE TABLE bodies (submission TEXT PRIMARY KEY, deadline BIGINT NOT NULL, body TEXT NOT NULL);
CREATE INDEX bodies_by_deadline ON bodies (deadline);

-- One drop of a submission. `gas` is its hold on the budgets. It ends on chain, or with a code and a reason; a reorg
-- that reaches `ended_block` brings it back to life.
CREATE TABLE targets (
    submission TEXT NOT NULL,
    drop_id BIGINT NOT NULL,
    claimant TEXT NOT NULL,
    gas BIGINT NOT NULL,
    deadline BIGINT NOT NULL,
    live BIGINT NOT NULL,
    ended_block BIGINT,
    code TEXT,
    reason TEXT,
    PRIMARY KEY (submission, drop_id)
);
CREATE INDEX targets_live ON targets (drop_id, claimant) WHERE live = 1;
CREATE INDEX targets_by_end ON targets (ended_block) WHERE live = 0;

-- One nonce of one relayer, named by its first transaction. It is in flight until `block` is set. `tx` is then the
-- attempt that was mined, or NULL if another transaction took the nonce. `shares` divides `gas_charged` between
-- drops: its gas limit at first, its true cost once it has a receipt.
CREATE TABLE batches (
    id TEXT PRIMARY KEY,
    relayer TEXT NOT NULL,
    nonce BIGINT NOT NULL,
    shares TEXT NOT NULL,
    max_cost TEXT NOT NULL,
    acknowledged BIGINT NOT NULL,
    day BIGINT NOT NULL,
    block BIGINT,
    tx TEXT,
    gas_used BIGINT,
    gas_charged BIGINT NOT NULL
);
CREATE INDEX batches_by_block ON batches (block);
CREATE INDEX batches_by_nonce ON batches (relayer, nonce);
CREATE INDEX batches_by_day ON batches (day);

-- Every transaction that was signed, stored before its broadcast.
CREATE TABLE attempts (
    batch TEXT NOT NULL,
    attempt BIGINT NOT NULL,
    hash TEXT NOT NULL,
    raw TEXT NOT NULL,
    PRIMARY KEY (batch, attempt)
);

-- Gas charged for each UTC day and drop. Drop 0 is the total.
CREATE TABLE spending (day BIGINT NOT NULL, drop_id BIGINT NOT NULL, gas BIGINT NOT NULL, PRIMARY KEY (day, drop_id));

-- How often, each UTC day, a risky claim on a drop was paid for and skipped.
CREATE TABLE waste (day BIGINT NOT NULL, drop_id BIGINT NOT NULL, skips BIGINT NOT NULL, PRIMARY KEY (day, drop_id));

-- Which process may send from a key, when it was last seen, and when it last got its work done.
CREATE TABLE leases (
    relayer TEXT PRIMARY KEY,
    holder TEXT NOT NULL,
    seen_ms BIGINT NOT NULL,
    working_ms BIGINT NOT NULL
);
