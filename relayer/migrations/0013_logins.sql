-- The random key under which a UTC day's logins are hashed. It is deleted with that day's counts.
CREATE TABLE login_days (day BIGINT PRIMARY KEY, hash_key TEXT NOT NULL);

-- How many drops each user has claimed on a day. `counts` is a JSON object from a keyed hash of the user's `sub` to a
-- number, in the hashes' order. A row has the hashes from `first_hash` up to the next row's. Users share rows, so that
-- a row's place in the table, and the transaction that last wrote it, do not tie one user to a claim.
CREATE TABLE login_counts (
    day BIGINT NOT NULL,
    first_hash BIGINT NOT NULL,
    counts TEXT NOT NULL,
    PRIMARY KEY (day, first_hash)
);
