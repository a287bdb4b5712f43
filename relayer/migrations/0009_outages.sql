-- What the service learnt from its node when it last started, as versioned JSON.
ALTER TABLE registry ADD COLUMN chain_facts TEXT;

CREATE INDEX spent_tickets_by_claimant ON spent_tickets (claimant);

-- The gas in all receipts so far, and what the budgets were charged for it with a rollup's fees.
ALTER TABLE registry ADD COLUMN gas_used BIGINT NOT NULL DEFAULT 0;
ALTER TABLE registry ADD COLUMN gas_charged BIGINT NOT NULL DEFAULT 0;
