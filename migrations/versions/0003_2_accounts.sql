ALTER TABLE pvfleet.events
    ADD COLUMN lost_kwh DOUBLE PRECISION,
    ADD COLUMN is_open BOOLEAN DEFAULT false NOT NULL,
    DROP CONSTRAINT events_finite_check,
    ADD CONSTRAINT events_finite_check
        CHECK (abs(size) < 'Infinity' AND abs(lost_kwh) < 'Infinity');

UPDATE pvfleet.events SET is_open = true WHERE kind = 'outage' AND ends_on IS NULL;

ALTER TABLE pvfleet.monthly
    ADD COLUMN capacity_kw DOUBLE PRECISION,
    ADD COLUMN pr_energy_kwh DOUBLE PRECISION,
    ADD COLUMN pr_nameplate_kwh DOUBLE PRECISION,
    ADD COLUMN reference_kwh DOUBLE PRECISION,
    ADD COLUMN accounted_energy_kwh DOUBLE PRECISION,
    ADD COLUMN lost_degradation_kwh DOUBLE PRECISION,
    ADD COLUMN lost_step_kwh DOUBLE PRECISION,
    ADD COLUMN lost_outage_kwh DOUBLE PRECISION,
    ADD COLUMN lost_soiling_kwh DOUBLE PRECISION,
    ADD COLUMN lost_snow_kwh DOUBLE PRECISION,
    ADD COLUMN lost_shading_kwh DOUBLE PRECISION,
    ADD COLUMN lost_curtailment_kwh DOUBLE PRECISION,
    ADD COLUMN lost_clipping_kwh DOUBLE PRECISION,
    ADD COLUMN lost_unexplained_kwh DOUBLE PRECISION,
    DROP CONSTRAINT monthly_finite_check;

-- Until their next recompute, stored months get their capacity from the registry, and the two sums
-- of their performance ratio from the ratio itself.
UPDATE pvfleet.monthly m
SET (capacity_kw, pr_nameplate_kwh, pr_energy_kwh) = (
    SELECT kw,
        CASE WHEN m.performance_ratio_pct IS NOT NULL THEN kw * m.insolation_kwh_m2 END,
        kw * m.insolation_kwh_m2 * m.performance_ratio_pct / 100
    FROM pvfleet.inverters i
    LEFT JOIN pvfleet.inverter_results r ON r.inverter_id = i.id
    LEFT JOIN LATERAL (
        SELECT c.dc_capacity_kw FROM pvfleet.equipment_changes c
        WHERE c.inverter_id = i.id AND c.dc_capacity_kw IS NOT NULL
            AND c.day < m.month + interval '1 month'
        ORDER BY c.day DESC LIMIT 1
    ) changed ON true
    CROSS JOIN coalesce(changed.dc_capacity_kw, i.dc_capacity_kw, r.estimated_capacity_kw) kw
    WHERE i.id = m.inverter_id
);

ALTER TABLE pvfleet.monthly ADD CONSTRAINT monthly_finite_check
    CHECK (abs(energy_kwh) < 'Infinity'
        AND abs(insolation_kwh_m2) < 'Infinity'
        AND abs(performance_ratio_pct) < 'Infinity'
        AND abs(pr_in_service_pct) < 'Infinity'
        AND abs(pr_corrected_pct) < 'Infinity'
        AND abs(coverage_pct) < 'Infinity'
        AND abs(availability_pct) < 'Infinity'
        AND abs(capacity_kw) < 'Infinity'
        AND abs(pr_energy_kwh) < 'Infinity'
        AND abs(pr_nameplate_kwh) < 'Infinity'
        AND abs(reference_kwh) < 'Infinity'
        AND abs(accounted_energy_kwh) < 'Infinity'
        AND abs(lost_degradation_kwh) < 'Infinity'
        AND abs(lost_step_kwh) < 'Infinity'
        AND abs(lost_outage_kwh) < 'Infinity'
        AND abs(lost_soiling_kwh) < 'Infinity'
        AND abs(lost_snow_kwh) < 'Infinity'
        AND abs(lost_shading_kwh) < 'Infinity'
        AND abs(lost_curtailment_kwh) < 'Infinity'
        AND abs(lost_clipping_kwh) < 'Infinity'
        AND abs(lost_unexplained_kwh) < 'Infinity');
CREATE INDEX monthly_month_idx ON pvfleet.monthly (month);

CREATE TABLE pvfleet.account_days (
    inverter_id INTEGER NOT NULL,
    month DATE NOT NULL,
    digest BIGINT NOT NULL,
    first_day SMALLINT NOT NULL,
    last_day SMALLINT NOT NULL,
    energy_kwh REAL[],
    reference_kwh REAL[],
    insolation_kwh_m2 REAL[],
    soiling_loss REAL[],
    missing_pct REAL[],
    lost_degradation_kwh REAL[],
    lost_step_kwh REAL[],
    lost_outage_kwh REAL[],
    lost_soiling_kwh REAL[],
    lost_snow_kwh REAL[],
    lost_shading_kwh REAL[],
    lost_curtailment_kwh REAL[],
    lost_clipping_kwh REAL[],
    CONSTRAINT account_days_pkey PRIMARY KEY (inverter_id, month),
    CONSTRAINT account_days_inverter_id_fkey
        FOREIGN KEY(inverter_id) REFERENCES pvfleet.inverters (id) ON DELETE CASCADE
);

CREATE TABLE pvfleet.washing (
    inverter_id INTEGER NOT NULL,
    last_day DATE NOT NULL,
    washing_kwh DOUBLE PRECISION,
    CONSTRAINT washing_pkey PRIMARY KEY (inverter_id),
    CONSTRAINT washing_finite_check CHECK (abs(washing_kwh) < 'Infinity'),
    CONSTRAINT washing_inverter_id_fkey
        FOREIGN KEY(inverter_id) REFERENCES pvfleet.inverters (id) ON DELETE CASCADE
);

-- In a month's array NaN is no value. A NULL element is zero, and so is all of a NULL array. Going
-- through text turns 2.6 into 2.6, where a direct cast would give 2.5999999046325684.
CREATE FUNCTION pvfleet.day_value(days real[], day integer) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN days[day] IS NULL THEN 0
    WHEN abs(days[day]) < 'Infinity' THEN days[day]::text::float8
END;

-- The sheet's price, else the setting, in which 0 stands for none.
CREATE VIEW pvfleet.prices AS
SELECT i.id AS inverter_id, i.site_id, coalesce(
    i.price_per_kwh, (SELECT nullif(value, 0) FROM pvfleet.settings WHERE name = 'price_per_kwh')
) AS price_per_kwh
FROM pvfleet.inverters i;

-- Each inverter's months, with the figures that follow from the stored sums.
CREATE VIEW pvfleet.account_months AS
SELECT m.*, p.site_id, p.price_per_kwh,
    m.reference_kwh - m.lost_degradation_kwh - m.lost_clipping_kwh AS expected_kwh,
    m.reference_kwh - m.accounted_energy_kwh AS lost_kwh
FROM pvfleet.monthly m LEFT JOIN pvfleet.prices p USING (inverter_id);

-- The days come from a calendar and not from the arrays, so that a filter on `day` applies before
-- any row is read. LIMIT keeps each day a look-up by index, as in reporting.readings.
CREATE VIEW reporting.daily AS
SELECT n.inverter_key, n.site_key, n.module_brand, n.module_brand_token, n.climate_zone,
    n.site_name, n.inverter_name, calendar.day, d.energy_kwh, d.reference_kwh, sums.expected_kwh,
    d.insolation_kwh_m2, d.soiling_ratio, d.coverage_pct, a.accounted_energy_kwh,
    d.energy_kwh / nullif(sums.expected_kwh, 0) AS performance_index,
    100 * (1 - least(d.outage, sums.expected_kwh) / nullif(sums.expected_kwh, 0))
        AS energy_availability_pct,
    sums.lost_kwh, sums.lost_kwh * p.price_per_kwh AS lost_value,
    a.lost_degradation_kwh, a.lost_step_kwh, a.lost_outage_kwh, a.lost_soiling_kwh,
    a.lost_snow_kwh, a.lost_shading_kwh, a.lost_curtailment_kwh, a.lost_clipping_kwh,
    sums.lost_kwh - d.degradation - d.step - d.outage - d.soiling - d.snow - d.shading
        - d.curtailment - d.clipping AS lost_unexplained_kwh,
    CASE WHEN d.soiling_ratio > 0 THEN d.energy_kwh END AS soiled_energy_kwh,
    CASE WHEN d.soiling_ratio > 0 THEN d.energy_kwh / d.soiling_ratio END AS clean_energy_kwh
FROM pvfleet.named_identities n
LEFT JOIN pvfleet.prices p USING (inverter_id)
CROSS JOIN (
    SELECT span.first_month + number AS day
    FROM (SELECT min(month), max(month) FROM pvfleet.monthly) span (first_month, last_month),
        generate_series(0, span.last_month - span.first_month + 30) number
) calendar
CROSS JOIN LATERAL (SELECT date_part('day', calendar.day)::integer) of_month (day)
CROSS JOIN LATERAL (
    SELECT pvfleet.day_value(energy_kwh, of_month.day) AS energy_kwh,
        pvfleet.day_value(reference_kwh, of_month.day) AS reference_kwh,
        pvfleet.day_value(insolation_kwh_m2, of_month.day) AS insolation_kwh_m2,
        1 - pvfleet.day_value(soiling_loss, of_month.day) AS soiling_ratio,
        100 - pvfleet.day_value(missing_pct, of_month.day) AS coverage_pct,
        pvfleet.day_value(lost_degradation_kwh, of_month.day) AS degradation,
        pvfleet.day_value(lost_step_kwh, of_month.day) AS step,
        pvfleet.day_value(lost_outage_kwh, of_month.day) AS outage,
        pvfleet.day_value(lost_soiling_kwh, of_month.day) AS soiling,
        pvfleet.day_value(lost_snow_kwh, of_month.day) AS snow,
        pvfleet.day_value(lost_shading_kwh, of_month.day) AS shading,
        pvfleet.day_value(lost_curtailment_kwh, of_month.day) AS curtailment,
        pvfleet.day_value(lost_clipping_kwh, of_month.day) AS clipping
    FROM pvfleet.account_days
    WHERE inverter_id = n.inverter_id AND month = calendar.day - of_month.day + 1
        AND of_month.day BETWEEN first_day AND last_day
    LIMIT 1
) d
CROSS JOIN LATERAL (
    SELECT d.reference_kwh - d.degradation - d.clipping, d.reference_kwh - d.energy_kwh
) sums (expected_kwh, lost_kwh)
-- A day without a reference has no account: its losses are unknown, not zero.
LEFT JOIN LATERAL (
    SELECT d.energy_kwh AS accounted_energy_kwh, d.degradation AS lost_degradation_kwh,
        d.step AS lost_step_kwh, d.outage AS lost_outage_kwh, d.soiling AS lost_soiling_kwh,
        d.snow AS lost_snow_kwh, d.shading AS lost_shading_kwh,
        d.curtailment AS lost_curtailment_kwh, d.clipping AS lost_clipping_kwh
) a ON d.reference_kwh IS NOT NULL;

-- Beyond eight tables the planner joins in the order written. `monthly` comes last and by itself, so
-- that a filter on the inverter reaches its index.
CREATE VIEW reporting.losses AS
SELECT n.inverter_key, n.site_key, n.module_brand, n.module_brand_token, n.climate_zone,
    n.site_name, n.inverter_name, m.month, c.cause, c.lost_kwh,
    c.lost_kwh * p.price_per_kwh AS lost_value
FROM pvfleet.named_identities n
LEFT JOIN pvfleet.prices p USING (inverter_id)
JOIN pvfleet.monthly m USING (inverter_id)
CROSS JOIN LATERAL (VALUES
    ('degradation', m.lost_degradation_kwh),
    ('step', m.lost_step_kwh),
    ('outage', m.lost_outage_kwh),
    ('soiling', m.lost_soiling_kwh),
    ('snow', m.lost_snow_kwh),
    ('shading', m.lost_shading_kwh),
    ('curtailment', m.lost_curtailment_kwh),
    ('clipping', m.lost_clipping_kwh),
    ('unexplained', m.lost_unexplained_kwh)
) c (cause, lost_kwh)
WHERE m.reference_kwh IS NOT NULL;

-- Summed site by site, so that a filter on the site applies first and no sum needs much memory.
CREATE VIEW reporting.site_monthly AS
SELECT s.site_key, s.site_name, s.climate_zone, totals.*
FROM pvfleet.named_sites s
CROSS JOIN LATERAL (
    SELECT month, count(*)::integer AS inverters, sum(capacity_kw) AS dc_capacity_kw,
        sum(energy_kwh) AS energy_kwh, sum(accounted_energy_kwh) AS accounted_energy_kwh,
        sum(reference_kwh) AS reference_kwh, sum(expected_kwh) AS expected_kwh,
        sum(lost_kwh) AS lost_kwh, sum(lost_kwh * price_per_kwh) AS lost_value,
        sum(lost_outage_kwh) AS lost_outage_kwh,
        sum(pr_energy_kwh) AS pr_energy_kwh, sum(pr_nameplate_kwh) AS pr_nameplate_kwh,
        100 * sum(pr_energy_kwh) / nullif(sum(pr_nameplate_kwh), 0) AS performance_ratio_pct,
        sum(accounted_energy_kwh) / nullif(sum(expected_kwh), 0) AS performance_index,
        100 * (1 - least(sum(lost_outage_kwh), sum(expected_kwh)) / nullif(sum(expected_kwh), 0))
            AS energy_availability_pct
    FROM pvfleet.account_months
    WHERE site_id = s.site_id
    GROUP BY month
) totals;

CREATE VIEW reporting.fleet_monthly AS
SELECT month, count(*)::integer AS inverters, sum(capacity_kw) AS dc_capacity_kw,
    sum(energy_kwh) AS energy_kwh, sum(accounted_energy_kwh) AS accounted_energy_kwh,
    sum(reference_kwh) AS reference_kwh, sum(expected_kwh) AS expected_kwh,
    sum(lost_kwh) AS lost_kwh, sum(lost_kwh * price_per_kwh) AS lost_value,
    sum(lost_outage_kwh) AS lost_outage_kwh,
    sum(pr_energy_kwh) AS pr_energy_kwh, sum(pr_nameplate_kwh) AS pr_nameplate_kwh,
    100 * sum(pr_energy_kwh) / nullif(sum(pr_nameplate_kwh), 0) AS performance_ratio_pct,
    sum(accounted_energy_kwh) / nullif(sum(expected_kwh), 0) AS performance_index,
    100 * (1 - least(sum(lost_outage_kwh), sum(expected_kwh)) / nullif(sum(expected_kwh), 0))
        AS energy_availability_pct
FROM pvfleet.account_months
GROUP BY month;

CREATE VIEW reporting.washing AS
SELECT n.inverter_key, n.site_key, n.module_brand, n.module_brand_token, n.climate_zone,
    n.site_name, n.inverter_name, w.last_day AS judged_on, w.washing_kwh,
    w.washing_kwh * p.price_per_kwh AS washing_value
FROM pvfleet.named_identities n
JOIN pvfleet.washing w USING (inverter_id)
LEFT JOIN pvfleet.prices p USING (inverter_id);

CREATE OR REPLACE VIEW reporting.events AS
SELECT n.inverter_key, n.site_key, n.module_brand, n.module_brand_token, n.climate_zone,
    e.kind, e.starts_on, e.ends_on, e.size, e.size_unit, e.detail, e.lost_kwh, e.is_open
FROM pvfleet.identities n JOIN pvfleet.events e USING (inverter_id)
UNION ALL
SELECT n.inverter_key, n.site_key, n.module_brand, n.module_brand_token, n.climate_zone,
    'excluded', x.first_day, x.last_day, NULL, NULL,
    'The owner left this period out of the analysis.', NULL, false
FROM pvfleet.identities n
JOIN pvfleet.exclusions x
    ON x.site_id = n.site_id AND coalesce(x.inverter_id, n.inverter_id) = n.inverter_id;

COMMENT ON COLUMN reporting.events.lost_kwh IS
    'Energy that it has cost, kWh; negative for a gain, NULL if it costs none or that is unknown';
COMMENT ON COLUMN reporting.events.is_open IS
    'Whether it is a fault that is still going on at the end of the record';

COMMENT ON VIEW reporting.daily IS
    'A row per inverter and local day of its record. Filter by inverter or day';
COMMENT ON VIEW reporting.losses IS
    'A row per inverter, local month with a reference, and cause of loss';
COMMENT ON VIEW reporting.site_monthly IS 'A row per site and local month, summed over inverters';
COMMENT ON VIEW reporting.fleet_monthly IS 'A row per local month, summed over all inverters';
COMMENT ON VIEW reporting.washing IS
    'A row per inverter whose soiling is known at the end of its record';

-- A column means the same in each of these views.
DO $$
DECLARE
    target record;
BEGIN
    FOR target IN
        SELECT table_name, column_name, meaning
        FROM information_schema.columns
        JOIN (VALUES
            ('inverter_key', 'The inverter''s random key, stable for life'),
            ('site_key', 'The site''s random key, stable for life'),
            ('module_brand', 'The module brand if disclosed, else its token'),
            ('module_brand_token', 'Stands for the module brand, disclosed or not'),
            ('climate_zone', 'Köppen-Geiger zone'),
            ('site_name', 'The site''s name if disclosed, else its key'),
            ('inverter_name', 'The inverter''s name if disclosed, else its key'),
            ('day', 'The local day'),
            ('month', 'First day of the local calendar month'),
            ('inverters', 'Number of inverters whose record spans the month'),
            ('dc_capacity_kw', 'Their arrays'' rated power at the end of the month, kW'),
            ('energy_kwh', 'Energy produced, kWh'),
            ('accounted_energy_kwh', 'Energy produced on the days that have a reference, kWh'),
            ('reference_kwh', 'What the array would have given when its record began: clean, '
                'whole and unlimited, kWh. NULL where that is unknown'),
            ('expected_kwh', 'The reference less degradation and clipping: what a sound array '
                'of this age gives, kWh'),
            ('insolation_kwh_m2', 'Irradiation over the intervals with readings, kWh/m²'),
            ('soiling_ratio', 'Output over the output if clean; 1 is clean. '
                'Total it as soiled_energy_kwh / clean_energy_kwh'),
            ('soiled_energy_kwh', 'Energy produced, if the soiling ratio is known, kWh'),
            ('clean_energy_kwh', 'What soiled_energy_kwh would have been if clean, kWh'),
            ('coverage_pct', 'Share of the day''s daylight with readings of power, %'),
            ('performance_index', 'accounted_energy_kwh / expected_kwh; 1 is as expected'),
            ('energy_availability_pct', '1 - lost_outage_kwh / expected_kwh, %, and at least 0'),
            ('performance_ratio_pct', 'pr_energy_kwh / pr_nameplate_kwh, %. Outages count '
                'against it'),
            ('pr_energy_kwh', 'Energy produced in the daylight intervals with irradiance, kWh'),
            ('pr_nameplate_kwh', 'Rated power times the irradiation of those intervals, kWh'),
            ('cause', 'degradation, step, outage, soiling, snow, shading, curtailment, clipping '
                'or unexplained'),
            ('lost_kwh', 'Energy lost, kWh; negative for a gain. Over all causes it is '
                'reference_kwh - accounted_energy_kwh'),
            ('lost_value', 'lost_kwh times price_per_kwh. An inverter with no price adds nothing'),
            ('lost_degradation_kwh', 'Lost to gradual and initial degradation, kWh'),
            ('lost_step_kwh', 'Lost to lasting changes, kWh; negative for a gain'),
            ('lost_outage_kwh', 'Lost to standstills and partial outages, kWh'),
            ('lost_soiling_kwh', 'Lost to soiling, kWh'),
            ('lost_snow_kwh', 'Lost to snow, kWh'),
            ('lost_shading_kwh', 'Lost to shade that has grown since the record began, kWh'),
            ('lost_curtailment_kwh', 'Lost to curtailment, kWh'),
            ('lost_clipping_kwh', 'Lost to clipping, kWh'),
            ('lost_unexplained_kwh', 'The rest of lost_kwh, of either sign'),
            ('judged_on', 'The last local day of the inverter''s record'),
            ('washing_kwh', 'What washing the array that day would recover in 30 days without '
                'rain, kWh'),
            ('washing_value', 'washing_kwh times price_per_kwh; NULL with no price')
        ) comments (name, meaning) ON name = column_name
        WHERE table_schema = 'reporting'
            AND table_name IN ('daily', 'losses', 'site_monthly', 'fleet_monthly', 'washing')
    LOOP
        EXECUTE format('COMMENT ON COLUMN reporting.%I.%I IS %L',
            target.table_name, target.column_name, target.meaning);
    END LOOP;
END
$$;
