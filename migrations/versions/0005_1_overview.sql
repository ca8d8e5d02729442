-- The last day that any inverter's account reaches, unless its readings end before that day's
-- daylight, as those of a night's upload do. As for alerts, a record that runs over a day into the
-- future has a wrong clock and does not count; if all do, it is today.
CREATE VIEW pvfleet.newest_day AS
SELECT coalesce(max(e.day) FILTER (WHERE e.day <= today + 1), min(today)) AS day
FROM pvfleet.inverters i
CROSS JOIN LATERAL (
    -- NaN, for an unknown share, is above every number.
    SELECT month + last_day - CASE WHEN missing_pct[last_day] >= 100 THEN 2 ELSE 1 END AS day
    FROM pvfleet.account_days
    WHERE inverter_id = i.id ORDER BY month DESC LIMIT 1
) e
CROSS JOIN (SELECT timezone('UTC', now())::date) clock (today);

-- The open alerts of each inverter. A site's or the fleet's alert is split evenly among its
-- inverters, so that a sum counts it once.
CREATE VIEW pvfleet.alert_counts AS
WITH shown AS NOT MATERIALIZED (
    SELECT site_id, inverter_id FROM pvfleet.alerts
    WHERE closed_on IS NULL AND first_seen_at <= now()
)
SELECT i.id AS inverter_id, coalesce(own.alerts, 0) AS open_alerts,
    coalesce(site.share, 0) + (
        SELECT count(*)::float8 / (SELECT count(*) FROM pvfleet.inverters)
        FROM shown WHERE site_id IS NULL
    ) AS shared_alerts
FROM pvfleet.inverters i
LEFT JOIN (SELECT inverter_id, count(*)::integer AS alerts FROM shown GROUP BY inverter_id) own
    ON own.inverter_id = i.id
LEFT JOIN (
    SELECT site_id, count(*)::float8 / (
        SELECT nullif(count(*), 0) FROM pvfleet.inverters WHERE site_id = shown.site_id
    )
    FROM shown WHERE inverter_id IS NULL AND site_id IS NOT NULL GROUP BY site_id
) site (site_id, share) USING (site_id);

-- Each LEFT JOIN gives at most one row, so the planner drops those that a query does not read.
CREATE VIEW reporting.overview AS
SELECT n.inverter_key, n.site_key, n.module_brand, n.module_brand_token, n.climate_zone,
    n.site_name, n.inverter_name, i.dc_capacity_kw, r.rate_pct_per_year, r.ci_low, r.ci_high,
    i.dc_capacity_kw * r.rate_pct_per_year / 100 AS rate_kw_per_year,
    CASE WHEN r.rate_pct_per_year IS NOT NULL THEN i.dc_capacity_kw END AS rate_capacity_kw,
    newest.day AS last_day_30d, d.days AS days_30d, d.energy_kwh AS energy_30d_kwh,
    d.accounted_energy_kwh AS accounted_energy_30d_kwh, d.expected_kwh AS expected_30d_kwh,
    d.accounted_energy_kwh / nullif(d.expected_kwh, 0) AS performance_index_30d,
    d.soiled_energy_kwh / nullif(d.clean_energy_kwh, 0) AS soiling_ratio,
    d.soiled_energy_kwh AS soiled_energy_30d_kwh, d.clean_energy_kwh AS clean_energy_30d_kwh,
    a.open_alerts, a.shared_alerts, coalesce(w.verdict, 'undecided') AS warranty_verdict,
    i.last_reading_at
FROM pvfleet.named_identities n
JOIN reporting.inverters i USING (inverter_key)
LEFT JOIN pvfleet.rates r ON r.inverter_id = n.inverter_id
    AND r.method = (SELECT method FROM pvfleet.methods WHERE is_default)
LEFT JOIN pvfleet.warranties w ON w.inverter_id = n.inverter_id
LEFT JOIN pvfleet.alert_counts a ON a.inverter_id = n.inverter_id
LEFT JOIN pvfleet.newest_day newest ON true
-- Slices of the months that the 30 days touch. Summing reporting.daily is several times slower.
LEFT JOIN LATERAL (
    SELECT count(energy)::integer, sum(energy), sum(energy) FILTER (WHERE expected IS NOT NULL),
        sum(expected), sum(energy) FILTER (WHERE soiling_ratio > 0),
        sum(energy / soiling_ratio) FILTER (WHERE soiling_ratio > 0)
    FROM (
        -- NaN is no value. A NULL element is zero, and so is all of a NULL array.
        SELECT nullif(coalesce(energy::float8, 0), 'NaN') AS energy,
            nullif(coalesce(reference::float8, 0), 'NaN') - coalesce(degradation, 0)
                - coalesce(clipping, 0) AS expected,
            1 - nullif(coalesce(soiling::float8, 0), 'NaN') AS soiling_ratio
        FROM (
            SELECT unnest(array_fill(0, ARRAY[greatest(high - low + 1, 0)])) AS one_row_a_day,
                unnest(a.energy_kwh[low:high]) AS energy,
                unnest(a.reference_kwh[low:high]) AS reference,
                unnest(a.lost_degradation_kwh[low:high]) AS degradation,
                unnest(a.lost_clipping_kwh[low:high]) AS clipping,
                unnest(a.soiling_loss[low:high]) AS soiling
            FROM pvfleet.account_days a
            CROSS JOIN LATERAL (
                SELECT greatest(a.first_day, newest.day - 29 - a.month + 1),
                    least(a.last_day, newest.day - a.month + 1)
            ) span (low, high)
            WHERE a.inverter_id = n.inverter_id AND a.month BETWEEN newest.day - 59 AND newest.day
        ) stored
    ) each_day
) d (days, energy_kwh, accounted_energy_kwh, expected_kwh, soiled_energy_kwh, clean_energy_kwh)
    ON true;

COMMENT ON VIEW reporting.overview IS
    'A row per inverter: its rate, its last 30 days, and what needs attention';
COMMENT ON COLUMN reporting.overview.dc_capacity_kw IS 'The array''s rated power today, kW';
COMMENT ON COLUMN reporting.overview.rate_pct_per_year IS
    'The default method''s degradation rate, % a year; a loss is negative. '
    'Total it as rate_kw_per_year / rate_capacity_kw';
COMMENT ON COLUMN reporting.overview.ci_low IS 'Lower end of the rate''s 95 % interval, % a year';
COMMENT ON COLUMN reporting.overview.ci_high IS 'Upper end of the rate''s 95 % interval, % a year';
COMMENT ON COLUMN reporting.overview.rate_kw_per_year IS 'The rate times dc_capacity_kw, kW a year';
COMMENT ON COLUMN reporting.overview.rate_capacity_kw IS 'dc_capacity_kw, if there is a rate';
COMMENT ON COLUMN reporting.overview.last_day_30d IS
    'The last of the 30 local days, the same in every row: the fleet''s newest computed day with '
    'readings in daylight';
COMMENT ON COLUMN reporting.overview.days_30d IS
    'How many of the 30 days have energy. Monthly totals give none';
COMMENT ON COLUMN reporting.overview.energy_30d_kwh IS 'Energy produced in the 30 days, kWh';
COMMENT ON COLUMN reporting.overview.accounted_energy_30d_kwh IS
    'Energy produced on those of the 30 days that have a reference, kWh';
COMMENT ON COLUMN reporting.overview.expected_30d_kwh IS
    'What a sound array of this age gives on those days, kWh. Compare accounted_energy_30d_kwh';
COMMENT ON COLUMN reporting.overview.performance_index_30d IS
    'accounted_energy_30d_kwh / expected_30d_kwh; 1 is as expected';
COMMENT ON COLUMN reporting.overview.soiling_ratio IS
    'soiled_energy_30d_kwh / clean_energy_30d_kwh: over the 30 days, not on the last; 1 is clean';
COMMENT ON COLUMN reporting.overview.soiled_energy_30d_kwh IS
    'Energy produced on those of the 30 days whose soiling ratio is known, kWh';
COMMENT ON COLUMN reporting.overview.clean_energy_30d_kwh IS
    'What soiled_energy_30d_kwh would have been if clean, kWh';
COMMENT ON COLUMN reporting.overview.open_alerts IS
    'Number of open alerts about this inverter alone';
COMMENT ON COLUMN reporting.overview.shared_alerts IS
    'Its equal share of the open alerts about its whole site or the fleet. '
    'The sum of this and open_alerts counts every open alert once';
COMMENT ON COLUMN reporting.overview.warranty_verdict IS 'breach, within or undecided';
COMMENT ON COLUMN reporting.overview.last_reading_at IS
    'Start of the last interval with power, or that a daily or monthly total covers';
