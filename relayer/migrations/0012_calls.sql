-- The index reads these forwarders' logs, beside the registry's.
CREATE TABLE forwarders (address TEXT PRIMARY KEY);

-- The index of `ExecutedForwardRequest`. The event names a nonce and not a request, so the sender has to find out
-- whether it is a queued call's. `matched` is 1 once it has.
CREATE TABLE executions (
    forwarder TEXT NOT NULL,
    signer TEXT NOT NULL,
    nonce BIGINT NOT NULL,
    success BIGINT NOT NULL,
    tx TEXT NOT NULL,
    block BIGINT NOT NULL,
    matched BIGINT NOT NULL,
    PRIMARY KEY (forwarder, signer, nonce)
);
CREATE INDEX executions_by_block ON executions (block);
CREATE INDEX executions_unmatched ON executions (block) WHERE matched = 0;

-- The call that a submission carries. `gas` is its hold on the budget of `drop_id`, and `batch` the last transaction
-- that was to send it. It ends with a `code`, or with none if it succeeded. `tx` is the transaction in which it was
-- mined, and then `ended_block` is that transaction's block. A reorg that reaches `ended_block` brings it back to life.
-- A call that ended before it `was_sent` can give way to another, and `number` counts the submission's calls.
-- `request` is erased once no reorg could make it valid again.
CREATE TABLE calls (
    submission TEXT PRIMARY KEY,
    claimant TEXT NOT NULL,
    forwarder TEXT NOT NULL,
    nonce BIGINT NOT NULL,
    deadline BIGINT NOT NULL,
    request TEXT,
    drop_id BIGINT NOT NULL,
    gas BIGINT NOT NULL,
    received_ms BIGINT NOT NULL,
    not_before_ms BIGINT NOT NULL,
    strikes BIGINT NOT NULL,
    number BIGINT NOT NULL,
    was_sent BIGINT NOT NULL,
    batch TEXT,
    live BIGINT NOT NULL,
    ended_block BIGINT,
    tx TEXT,
    code TEXT,
    reason TEXT,
    revert_data TEXT
);
CREATE INDEX calls_live ON calls (received_ms) WHERE live = 1;
CREATE INDEX calls_by_claimant ON calls (claimant, nonce);
CREATE INDEX calls_by_batch ON calls (batch);
CREATE INDEX calls_by_end ON calls (ended_block);
CREATE INDEX calls_by_deadline ON calls (deadline) WHERE request IS NOT NULL;
