-- The rates that cohorts summarise, each with today's capacity.
CREATE VIEW pvfleet.cohort_rates AS
SELECT r.inverter_id, r.method, r.rate_pct_per_year AS rate, v.dc_capacity_kw AS capacity_kw
FROM pvfleet.rates r
JOIN pvfleet.inverters i ON i.id = r.inverter_id
LEFT JOIN reporting.inverters v ON v.inverter_key = i.key
WHERE r.status = 'ok';

-- A cohort's statistics, from parallel arrays of its members, so that the views and the command
-- `cohorts` can group in any way and still agree.
--
-- One faulty inverter must not move a mean. A rate stays out of both means and the interval if it
-- is implausible as ageing, and also over 3.5 interquartile ranges from the median. The counts and
-- quartiles are those of every rate.
CREATE FUNCTION pvfleet.cohort_statistics(
    site_ids integer[], rates double precision[], capacities_kw double precision[]
) RETURNS TABLE (
    inverters integer, sites integer, median_pct_per_year double precision,
    mean_pct_per_year double precision, q25 double precision, q75 double precision,
    ci_low double precision, ci_high double precision, comparable boolean,
    left_out_of_mean integer, weighted_pct_per_year double precision
) LANGUAGE sql IMMUTABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    SELECT c.inverters, c.sites, c.quartiles[2], s.mean, c.quartiles[1], c.quartiles[3],
        s.mean - s.margin, s.mean + s.margin, c.inverters > 30 AND c.sites >= 5,
        c.inverters - s.inverters, s.weighted
    FROM (
        SELECT count(*)::integer AS inverters, count(DISTINCT site_id)::integer AS sites,
            percentile_cont(ARRAY[0.25, 0.5, 0.75]) WITHIN GROUP (ORDER BY rate) AS quartiles
        FROM unnest(site_ids, rates) AS member (site_id, rate)
    ) c
    -- A site's inverters share a sensor and its errors, so the interval for the mean is a jackknife
    -- over sites. For sites of equal size it is the t interval of their means. Every sum is in a
    -- fixed order, so that equal rates give equal means to the last digit.
    CROSS JOIN LATERAL (
        SELECT sum(inverters)::integer AS inverters, min(cohort_mean) AS mean,
            pvfleet.t_975(count(*) - 1) * sqrt(
                sum(((cohort_mean - mean) * inverters / nullif(others, 0)) ^ 2 ORDER BY site_id)
                * (count(*) - 1) / count(*)
            ) AS margin,
            sum(weighted_sum ORDER BY site_id) / sum(weight ORDER BY site_id) AS weighted
        FROM (
            SELECT site_id, count(*) AS inverters, avg(rate ORDER BY rate) AS mean,
                sum(sum(rate ORDER BY rate)) OVER cohort / sum(count(*)) OVER cohort AS cohort_mean,
                sum(count(*)) OVER cohort - count(*) AS others,
                sum(rate * capacity_kw ORDER BY rate, capacity_kw) AS weighted_sum,
                sum(capacity_kw ORDER BY rate, capacity_kw) AS weight
            FROM unnest(site_ids, rates, capacities_kw) AS member (site_id, rate, capacity_kw)
            WHERE rate BETWEEN -5 AND 0.5
                OR abs(rate - c.quartiles[2]) <= 3.5 * (c.quartiles[3] - c.quartiles[1])
            GROUP BY site_id
            WINDOW cohort AS (
                ORDER BY site_id ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
            )
        ) by_site
    ) s;
END;

CREATE OR REPLACE VIEW pvfleet.cohorts AS
SELECT c.field, c.token, coalesce(l.label, c.token, c.level, 'unknown') AS level, c.method, s.*
FROM (
    SELECT m.field, m.token, m.level, r.method, array_agg(m.site_id) AS site_ids,
        array_agg(r.rate) AS rates, array_agg(r.capacity_kw) AS capacities_kw
    FROM pvfleet.memberships m JOIN pvfleet.cohort_rates r USING (inverter_id)
    GROUP BY m.field, m.token, m.level, r.method
) c
CROSS JOIN pvfleet.cohort_statistics(c.site_ids, c.rates, c.capacities_kw) s
LEFT JOIN pvfleet.labels l ON l.field = c.field AND l.token = c.token;

-- Both views gain the same name. No released view has it, so no released query can mean it.
CREATE OR REPLACE VIEW reporting.by_module_brand AS
SELECT c.level AS module_brand, c.token AS module_brand_token, c.method, m.is_default,
    c.inverters, c.sites, c.median_pct_per_year, c.mean_pct_per_year, c.q25, c.q75,
    c.ci_low, c.ci_high, c.comparable, c.left_out_of_mean, c.weighted_pct_per_year
FROM pvfleet.cohorts c JOIN pvfleet.methods m USING (method)
WHERE c.field = 'module_brand';

CREATE OR REPLACE VIEW reporting.by_climate_zone AS
SELECT c.level AS climate_zone, c.method, m.is_default,
    c.inverters, c.sites, c.median_pct_per_year, c.mean_pct_per_year, c.q25, c.q75,
    c.ci_low, c.ci_high, c.comparable, c.left_out_of_mean, c.weighted_pct_per_year
FROM pvfleet.cohorts c JOIN pvfleet.methods m USING (method)
WHERE c.field = 'climate_zone';

COMMENT ON COLUMN reporting.by_module_brand.weighted_pct_per_year IS
    'Mean of the same rates as mean_pct_per_year, weighted by today''s DC capacity, % a year';
COMMENT ON COLUMN reporting.by_climate_zone.weighted_pct_per_year IS
    'Mean of the same rates as mean_pct_per_year, weighted by today''s DC capacity, % a year';
