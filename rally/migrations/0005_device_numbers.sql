-- The last number that a device got after its `name`, as in "Desk 2". A revoked device's number is not given again.
CREATE TABLE device_numbers (rally TEXT NOT NULL, name TEXT NOT NULL, number BIGINT NOT NULL, PRIMARY KEY (rally, name));

-- Where the relayer that started last listens.
CREATE TABLE own_urls (rally TEXT PRIMARY KEY, url TEXT NOT NULL);

-- Names the request that made a device's pairing link. If it is repeated, the new link takes the place of an unused one.
ALTER TABLE devices ADD COLUMN request TEXT;
