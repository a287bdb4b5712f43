-- A card's secret, encrypted on its phone with a key that only its passkey gives. `id` is the hash of the name under
-- which it is fetched, and `number` counts the rows.
CREATE TABLE card_backups (number BIGINT PRIMARY KEY, id TEXT NOT NULL UNIQUE, data TEXT NOT NULL);
