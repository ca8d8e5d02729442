CREATE TABLE pvfleet.run_steps (
    run_id INTEGER NOT NULL,
    step TEXT NOT NULL,
    position INTEGER NOT NULL,
    status TEXT DEFAULT 'pending' NOT NULL,
    attempts INTEGER DEFAULT '0' NOT NULL,
    started_at TIMESTAMPTZ,
    finished_at TIMESTAMPTZ,
    error TEXT,
    CONSTRAINT run_steps_pkey PRIMARY KEY (run_id, step),
    CONSTRAINT run_steps_status_check CHECK (status ~ '^(pending|running|ok|failed)$'),
    CONSTRAINT run_steps_run_id_fkey FOREIGN KEY (run_id)
        REFERENCES pvfleet.runs (id) ON DELETE CASCADE
);

CREATE TABLE pvfleet.failures (
    inverter_id INTEGER NOT NULL,
    method TEXT NOT NULL,
    error TEXT NOT NULL,
    attempts INTEGER NOT NULL,
    computed_at TIMESTAMPTZ NOT NULL,
    CONSTRAINT failures_pkey PRIMARY KEY (inverter_id, method),
    CONSTRAINT failures_inverter_id_fkey FOREIGN KEY (inverter_id)
        REFERENCES pvfleet.inverters (id) ON DELETE CASCADE,
    CONSTRAINT failures_method_fkey FOREIGN KEY (method)
        REFERENCES pvfleet.methods (method) ON DELETE CASCADE
);

-- Rates that failed before this revision counted as up to date. Now they are tried again.
INSERT INTO pvfleet.failures
SELECT r.inverter_id, r.method, split_part(r.reason, ':', 1), 1, s.computed_at
FROM pvfleet.rates r
JOIN pvfleet.inverters i ON i.id = r.inverter_id
JOIN pvfleet.site_results s USING (site_id)
WHERE r.status = 'failed';

-- Only computed_at changes: a rate that outlived a failure is older than the rest of its site.
CREATE OR REPLACE VIEW reporting.degradation AS
SELECT n.inverter_key, n.site_key, n.module_brand, n.module_brand_token, n.climate_zone,
    m.method, m.is_default,
    coalesce(r.status, 'insufficient_data') AS status,
    CASE WHEN r.status IS NULL THEN 'not computed yet; run pvfleet recompute' ELSE r.reason END
        AS reason,
    r.warnings, r.rate_pct_per_year, r.ci_low, r.ci_high,
    r.abs_rate_per_year, r.abs_ci_low, r.abs_ci_high, r.abs_unit,
    r.r_squared, r.adj_r_squared, r.months_used,
    r.ci_high < peers.q25 AS worse_than_cohort,
    CASE WHEN r.status IS NOT NULL THEN coalesce(f.computed_at, s.computed_at) END AS computed_at
FROM pvfleet.identities n
CROSS JOIN pvfleet.methods m
LEFT JOIN pvfleet.rates r ON r.inverter_id = n.inverter_id AND r.method = m.method
LEFT JOIN pvfleet.failures f ON f.inverter_id = n.inverter_id AND f.method = m.method
LEFT JOIN pvfleet.site_results s ON s.site_id = n.site_id
LEFT JOIN pvfleet.peer_quartiles peers ON peers.method = m.method
    AND peers.brand = coalesce(n.module_brand_token, '')
    AND peers.zone = coalesce(n.climate_zone, '');

CREATE VIEW reporting.run_steps AS
SELECT s.run_id, s.step, s.position,
    CASE WHEN s.status = 'running' AND r.status <> 'running' THEN 'interrupted' ELSE s.status END
        AS status,
    s.attempts, s.started_at, s.finished_at, s.error
FROM pvfleet.run_steps s JOIN reporting.runs r USING (run_id);

COMMENT ON VIEW reporting.runs IS 'A row per night or manual recompute. It is ok if all its steps are';
COMMENT ON VIEW reporting.run_steps IS 'A row per run and step, with the outcome of its last attempt';
COMMENT ON COLUMN reporting.run_steps.run_id IS 'The run''s number';
COMMENT ON COLUMN reporting.run_steps.step IS 'inbox, recompute, report or backup';
COMMENT ON COLUMN reporting.run_steps.position IS 'The step''s place in its run, from 1';
COMMENT ON COLUMN reporting.run_steps.status IS 'pending, running, ok, failed or interrupted';
COMMENT ON COLUMN reporting.run_steps.attempts IS 'How often the step was started in this run';
COMMENT ON COLUMN reporting.run_steps.started_at IS 'When its last attempt began';
COMMENT ON COLUMN reporting.run_steps.finished_at IS 'When it last succeeded or failed';
COMMENT ON COLUMN reporting.run_steps.error IS 'Why it failed; NULL once it has succeeded';
