-- One faulty inverter must not move a cohort's mean. A rate stays out of the mean and its interval
-- if it is implausible as ageing, and also over 3.5 interquartile ranges from its cohort's median.
-- The counts and quartiles are still those of every rate.
CREATE OR REPLACE VIEW pvfleet.cohorts AS
SELECT c.field, c.token, coalesce(l.label, c.token, c.level, 'unknown') AS level, c.method,
    c.inverters, c.sites,
    c.quartiles[2] AS median_pct_per_year, s.mean AS mean_pct_per_year,
    c.quartiles[1] AS q25, c.quartiles[3] AS q75,
    s.mean - s.margin AS ci_low, s.mean + s.margin AS ci_high,
    c.inverters > 30 AND c.sites >= 5 AS comparable,
    c.inverters - s.inverters AS left_out_of_mean
FROM (
    SELECT m.field, m.token, m.level, r.method,
        count(*)::integer AS inverters, count(DISTINCT m.site_id)::integer AS sites,
        percentile_cont(ARRAY[0.25, 0.5, 0.75]) WITHIN GROUP (ORDER BY r.rate_pct_per_year)
            AS quartiles,
        -- Summed in a fixed order, so that equal rates give equal means to the last digit.
        array_agg(m.site_id ORDER BY m.site_id, r.rate_pct_per_year) AS site_ids,
        array_agg(r.rate_pct_per_year ORDER BY m.site_id, r.rate_pct_per_year) AS rates
    FROM pvfleet.memberships m
    JOIN pvfleet.rates r ON r.inverter_id = m.inverter_id AND r.status = 'ok'
    GROUP BY m.field, m.token, m.level, r.method
) c
-- A site's inverters share a sensor and its errors, so the interval for the mean is a jackknife
-- over sites. For sites of equal size it is the t interval of their means.
CROSS JOIN LATERAL (
    SELECT sum(inverters)::integer AS inverters, min(cohort_mean) AS mean,
        pvfleet.t_975(count(*) - 1) * sqrt(
            sum(((cohort_mean - mean) * inverters / nullif(others, 0)) ^ 2 ORDER BY site_id)
            * (count(*) - 1) / count(*)
        ) AS margin
    FROM (
        SELECT site_id, count(*) AS inverters, avg(rate) AS mean,
            sum(sum(rate)) OVER cohort / sum(count(*)) OVER cohort AS cohort_mean,
            sum(count(*)) OVER cohort - count(*) AS others
        FROM unnest(c.site_ids, c.rates) AS member (site_id, rate)
        WHERE rate BETWEEN -5 AND 0.5
            OR abs(rate - c.quartiles[2]) <= 3.5 * (c.quartiles[3] - c.quartiles[1])
        GROUP BY site_id
        WINDOW cohort AS (
            ORDER BY site_id ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
        )
    ) by_site
) s
LEFT JOIN pvfleet.labels l ON l.field = c.field AND l.token = c.token;

CREATE OR REPLACE VIEW reporting.by_module_brand AS
SELECT c.level AS module_brand, c.token AS module_brand_token, c.method, m.is_default,
    c.inverters, c.sites, c.median_pct_per_year, c.mean_pct_per_year, c.q25, c.q75,
    c.ci_low, c.ci_high, c.comparable, c.left_out_of_mean
FROM pvfleet.cohorts c JOIN pvfleet.methods m USING (method)
WHERE c.field = 'module_brand';

CREATE OR REPLACE VIEW reporting.by_climate_zone AS
SELECT c.level AS climate_zone, c.method, m.is_default,
    c.inverters, c.sites, c.median_pct_per_year, c.mean_pct_per_year, c.q25, c.q75,
    c.ci_low, c.ci_high, c.comparable, c.left_out_of_mean
FROM pvfleet.cohorts c JOIN pvfleet.methods m USING (method)
WHERE c.field = 'climate_zone';

COMMENT ON COLUMN reporting.by_module_brand.left_out_of_mean IS
    'Implausible rates, far from the median, that the mean and its interval leave out';
COMMENT ON COLUMN reporting.by_climate_zone.left_out_of_mean IS
    'Implausible rates, far from the median, that the mean and its interval leave out';
COMMENT ON COLUMN reporting.factor_effects.note IS
    'Why there is no effect or interval, and which rates were left out';
COMMENT ON COLUMN reporting.inverters.dc_capacity_kw IS
    'The array''s rated power before any recorded change, kW';
COMMENT ON COLUMN reporting.inverters.ac_capacity_kw IS
    'The inverter''s rated output before any recorded change, kW';
