-- When a device was paired, or when a kiosk last asked the relayer for anything, to about half a minute.
ALTER TABLE devices ADD COLUMN seen_ms BIGINT NOT NULL DEFAULT 0;
