-- A drop keeps its cells once it is closed, so that a page can tell a claimant so.
ALTER TABLE drop_cells ADD COLUMN closed BIGINT NOT NULL DEFAULT 0;
