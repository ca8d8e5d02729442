CREATE SCHEMA reporting;
COMMENT ON SCHEMA reporting IS 'pvfleet''s results, for analysts and BI tools';

-- In a day's array a NULL element is zero and NaN is no value. Going through text turns
-- 2.6 into 2.6, where a direct cast would give 2.5999999046325684.
CREATE FUNCTION pvfleet.slot_value(day real[], slot integer) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN abs(day[slot]) < 'Infinity' THEN day[slot]::text::float8
    WHEN day[slot] IS NULL AND day IS NOT NULL THEN 0
END;

-- Student's t at 97.5 %: tabled to 10 degrees of freedom, then by the Cornish-Fisher series.
CREATE FUNCTION pvfleet.t_975(df double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN df <= 10 THEN ('{12.706204736, 4.30265273, 3.182446305, 2.776445105, 2.570581836,
        2.446911851, 2.364624252, 2.306004135, 2.262157163, 2.228138852}'::float8[])[df::integer]
    ELSE 1.959963985 + 2.37227123 / df + 2.8224986 / df ^ 2 + 2.5558497 / df ^ 3
        + 1.5895341 / df ^ 4
END;

-- The columns that every view of inverters starts with.
CREATE VIEW pvfleet.identities AS
SELECT i.id AS inverter_id, i.site_id, i.key AS inverter_key, s.key AS site_key,
    coalesce(l.label, a.token) AS module_brand, a.token AS module_brand_token, s.climate_zone
FROM pvfleet.inverters i
JOIN pvfleet.sites s ON s.id = i.site_id
LEFT JOIN pvfleet.attributes a ON a.inverter_id = i.id AND a.field = 'module_brand'
LEFT JOIN pvfleet.labels l ON l.field = 'module_brand' AND l.token = a.token;

-- Every encrypted field of every inverter.
CREATE VIEW pvfleet.tokens AS
SELECT inverter_id, field, token FROM pvfleet.attributes
UNION ALL
SELECT id, 'inverter', name_token FROM pvfleet.inverters
UNION ALL
SELECT i.id, 'site', s.name_token
FROM pvfleet.inverters i JOIN pvfleet.sites s ON s.id = i.site_id;

-- Each inverter's cohort by each field. No token and no level is the cohort "unknown".
-- By the field with no name, the whole fleet is one cohort.
CREATE VIEW pvfleet.memberships AS
SELECT i.id AS inverter_id, i.site_id, f.field, t.token, NULL::text AS level
FROM pvfleet.inverters i
CROSS JOIN (
    SELECT field FROM pvfleet.attributes
    UNION VALUES ('module_brand'), ('module_model'), ('site'), ('inverter')
) f
LEFT JOIN pvfleet.tokens t ON t.inverter_id = i.id AND t.field = f.field
UNION ALL
SELECT i.id, i.site_id, clear.field, NULL, clear.level
FROM pvfleet.inverters i
JOIN pvfleet.sites s ON s.id = i.site_id
CROSS JOIN LATERAL (VALUES
    ('', 'fleet'),
    ('climate_zone', s.climate_zone),
    ('timezone', s.timezone),
    ('tracking', i.tracking),
    ('tilt', i.tilt::text),
    ('azimuth', i.azimuth::text),
    ('dc_capacity_kw', i.dc_capacity_kw::text),
    ('ac_capacity_kw', i.ac_capacity_kw::text),
    ('temp_coefficient_pct', i.temp_coefficient_pct::text),
    ('commissioned_on', to_char(i.commissioned_on, 'YYYY-MM'))
) clear (field, level);

-- A site's inverters share a sensor and its errors, so the interval for a cohort's mean is a
-- jackknife over sites. For sites of equal size it is the t interval of their means.
CREATE VIEW pvfleet.cohorts AS
SELECT c.field, c.token, coalesce(l.label, c.token, c.level, 'unknown') AS level, c.method,
    c.inverters, c.sites,
    c.quartiles[2] AS median_pct_per_year, c.mean AS mean_pct_per_year,
    c.quartiles[1] AS q25, c.quartiles[3] AS q75,
    c.mean - margin AS ci_low, c.mean + margin AS ci_high,
    c.inverters > 30 AND c.sites >= 5 AS comparable
FROM (
    SELECT field, token, level, method,
        count(*)::integer AS inverters, count(DISTINCT site_id)::integer AS sites,
        min(cohort_mean) AS mean,
        percentile_cont(ARRAY[0.25, 0.5, 0.75]) WITHIN GROUP (ORDER BY rate) AS quartiles,
        sum(move_without_site ^ 2 / site_inverters ORDER BY site_id) AS squared_moves
    FROM (
        SELECT m.field, m.token, m.level, m.site_id, r.method, r.rate_pct_per_year AS rate,
            count(*) OVER site AS site_inverters,
            avg(r.rate_pct_per_year) OVER cohort AS cohort_mean,
            (avg(r.rate_pct_per_year) OVER cohort - avg(r.rate_pct_per_year) OVER site)
                * count(*) OVER site / nullif(count(*) OVER cohort - count(*) OVER site, 0)
                AS move_without_site
        FROM pvfleet.memberships m
        JOIN pvfleet.rates r ON r.inverter_id = m.inverter_id AND r.status = 'ok'
        -- Summed in a fixed order, so that equal rates give equal means to the last digit.
        WINDOW cohort AS (
            PARTITION BY m.field, m.token, m.level, r.method
            ORDER BY m.site_id, r.rate_pct_per_year
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
        ), site AS (
            PARTITION BY m.field, m.token, m.level, r.method, m.site_id
            ORDER BY r.rate_pct_per_year
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
        )
    ) members
    GROUP BY field, token, level, method
) c
CROSS JOIN LATERAL (
    SELECT pvfleet.t_975(c.sites - 1) * sqrt(c.squared_moves * (c.sites - 1) / c.sites)
) m (margin)
LEFT JOIN pvfleet.labels l ON l.field = c.field AND l.token = c.token;

-- Peers share brand and climate zone. Among fewer than five, a quartile means little.
CREATE VIEW pvfleet.peer_quartiles AS
SELECT r.method, coalesce(n.module_brand_token, '') AS brand, coalesce(n.climate_zone, '') AS zone,
    percentile_cont(0.25) WITHIN GROUP (ORDER BY r.rate_pct_per_year) AS q25
FROM pvfleet.rates r JOIN pvfleet.identities n USING (inverter_id)
WHERE r.status = 'ok'
GROUP BY 1, 2, 3
HAVING count(*) >= 5;

CREATE VIEW reporting.sites AS
SELECT s.key AS site_key, s.climate_zone, coalesce(s.timezone, 'UTC') AS timezone,
    (SELECT count(*)::integer FROM pvfleet.inverters i WHERE i.site_id = s.id) AS inverters
FROM pvfleet.sites s;

CREATE VIEW reporting.inverters AS
SELECT {identity},
    coalesce(i.dc_capacity_kw, r.estimated_capacity_kw) AS dc_capacity_kw,
    i.dc_capacity_kw IS NULL AND r.estimated_capacity_kw IS NOT NULL AS capacity_estimated,
    i.ac_capacity_kw, i.tilt, i.azimuth, i.tracking, i.temp_coefficient_pct, i.commissioned_on,
    i.first_reading_at, i.last_reading_at
FROM pvfleet.identities n
JOIN pvfleet.inverters i ON i.id = n.inverter_id
LEFT JOIN pvfleet.inverter_results r USING (inverter_id);

CREATE VIEW reporting.attributes AS
SELECT {identity}, t.field, t.token, l.label AS value
FROM pvfleet.identities n
JOIN pvfleet.tokens t USING (inverter_id)
LEFT JOIN pvfleet.labels l USING (field, token);

-- LIMIT keeps each day a look-up by index. Left to choose, the planner may hash a whole table.
CREATE VIEW reporting.readings AS
SELECT * FROM (
    SELECT i.key AS inverter_key, t.starts_at AS measured_at,
        pvfleet.slot_value(own.ac_power_kw, t.slot) AS ac_power_kw, {weather}
    FROM pvfleet.inverters i
    CROSS JOIN pvfleet.slots t
    LEFT JOIN LATERAL (
        SELECT * FROM pvfleet.inverter_readings WHERE inverter_id = i.id AND day = t.day LIMIT 1
    ) own ON true
    LEFT JOIN LATERAL (
        SELECT * FROM pvfleet.site_readings WHERE site_id = i.site_id AND day = t.day LIMIT 1
    ) site ON true
) every_slot
WHERE coalesce(ac_power_kw, ghi_w_m2, poa_w_m2, ambient_temp_c, module_temp_c, wind_speed_m_s)
    IS NOT NULL;

CREATE VIEW reporting.monthly AS
SELECT {identity}, m.month, m.month_age, m.energy_kwh, m.insolation_kwh_m2, m.irradiance_source,
    m.performance_ratio_pct, m.pr_in_service_pct, m.pr_corrected_pct, m.coverage_pct,
    m.availability_pct, m.usable_days
FROM pvfleet.identities n JOIN pvfleet.monthly m USING (inverter_id);

CREATE VIEW reporting.degradation AS
SELECT {identity}, m.method, m.is_default,
    coalesce(r.status, 'insufficient_data') AS status,
    CASE WHEN r.status IS NULL THEN 'not computed yet; run pvfleet recompute' ELSE r.reason END
        AS reason,
    r.warnings, r.rate_pct_per_year, r.ci_low, r.ci_high,
    r.abs_rate_per_year, r.abs_ci_low, r.abs_ci_high, r.abs_unit,
    r.r_squared, r.adj_r_squared, r.months_used,
    r.ci_high < peers.q25 AS worse_than_cohort,
    CASE WHEN r.status IS NOT NULL THEN s.computed_at END AS computed_at
FROM pvfleet.identities n
CROSS JOIN pvfleet.methods m
LEFT JOIN pvfleet.rates r ON r.inverter_id = n.inverter_id AND r.method = m.method
LEFT JOIN pvfleet.site_results s ON s.site_id = n.site_id
LEFT JOIN pvfleet.peer_quartiles peers ON peers.method = m.method
    AND peers.brand = coalesce(n.module_brand_token, '')
    AND peers.zone = coalesce(n.climate_zone, '');

CREATE VIEW reporting.trends AS
SELECT {identity}, t.method, (t.first_month + (p.number - 1) * interval '1 month')::date AS month,
    p.observed, p.trend, p.fitted, t.unit
FROM pvfleet.identities n
JOIN pvfleet.trends t USING (inverter_id)
CROSS JOIN unnest(t.observed, t.trend, t.fitted)
    WITH ORDINALITY p (observed, trend, fitted, number);

CREATE VIEW reporting.degradation_history AS
SELECT {identity}, h.method, h.as_of, h.rate_pct_per_year, h.ci_low, h.ci_high
FROM pvfleet.identities n JOIN pvfleet.rate_history h USING (inverter_id);

CREATE VIEW reporting.by_module_brand AS
SELECT c.level AS module_brand, c.token AS module_brand_token, {cohort}
FROM pvfleet.cohorts c JOIN pvfleet.methods m USING (method)
WHERE c.field = 'module_brand';

CREATE VIEW reporting.by_climate_zone AS
SELECT c.level AS climate_zone, {cohort}
FROM pvfleet.cohorts c JOIN pvfleet.methods m USING (method)
WHERE c.field = 'climate_zone';

CREATE VIEW reporting.factor_effects AS
SELECT f.method, m.is_default, f.factor, coalesce(l.label, f.level) AS level,
    CASE WHEN f.factor = 'module_brand' THEN nullif(f.level, 'unknown') END AS level_token,
    f.inverters, f.sites, f.effect_pct_per_year, f.ci_low, f.ci_high, f.variance_share, f.note
FROM pvfleet.factor_effects f
JOIN pvfleet.methods m USING (method)
LEFT JOIN pvfleet.labels l ON l.field = f.factor AND l.token = f.level;

CREATE VIEW reporting.events AS
SELECT {identity}, e.kind, e.starts_on, e.ends_on, e.size, e.size_unit, e.detail
FROM pvfleet.identities n JOIN pvfleet.events e USING (inverter_id)
UNION ALL
SELECT {identity}, 'excluded', x.first_day, x.last_day, NULL, NULL,
    'The owner left this period out of the analysis.'
FROM pvfleet.identities n
JOIN pvfleet.exclusions x
    ON x.site_id = n.site_id AND coalesce(x.inverter_id, n.inverter_id) = n.inverter_id;

CREATE VIEW reporting.methods AS
SELECT method, title, description, is_default FROM pvfleet.methods;

-- A killed run cannot say so itself, but its lock is gone.
CREATE VIEW reporting.runs AS
SELECT id AS run_id, started_at, finished_at, trigger,
    CASE WHEN status = 'running' AND NOT EXISTS (
        SELECT FROM pg_locks l JOIN pg_database d ON d.oid = l.database
        WHERE d.datname = current_database() AND l.relation = 'pvfleet.recompute_lock'::regclass
            AND l.mode = 'ShareRowExclusiveLock' AND l.granted
    ) THEN 'interrupted' ELSE status END AS status,
    inverters_computed, inverters_skipped, inverters_failed, error
FROM pvfleet.runs;
