CREATE TABLE pvfleet.warranties (
    inverter_id INTEGER NOT NULL,
    verdict TEXT NOT NULL,
    reason TEXT,
    measured_from DATE NOT NULL,
    measured_to DATE NOT NULL,
    breach_since DATE,
    first_year_pct DOUBLE PRECISION,
    annual_pct DOUBLE PRECISION,
    age_years DOUBLE PRECISION,
    allowed_change_pct DOUBLE PRECISION,
    change_pct DOUBLE PRECISION,
    ci_low DOUBLE PRECISION,
    ci_high DOUBLE PRECISION,
    step_change_pct DOUBLE PRECISION,
    projected_change_year_25_pct DOUBLE PRECISION,
    observed_pct DOUBLE PRECISION[],
    fitted_pct DOUBLE PRECISION[],
    CONSTRAINT warranties_pkey PRIMARY KEY (inverter_id),
    CONSTRAINT warranties_finite_check CHECK (
        abs(first_year_pct) < 'Infinity' AND abs(annual_pct) < 'Infinity'
        AND abs(age_years) < 'Infinity' AND abs(allowed_change_pct) < 'Infinity'
        AND abs(change_pct) < 'Infinity' AND abs(ci_low) < 'Infinity' AND abs(ci_high) < 'Infinity'
        AND abs(step_change_pct) < 'Infinity' AND abs(projected_change_year_25_pct) < 'Infinity'
    ),
    CONSTRAINT warranties_curves_check
        CHECK (NOT (observed_pct || fitted_pct) && '{NaN,Infinity,-Infinity}'),
    CONSTRAINT warranties_verdict_check CHECK (
        verdict = CASE WHEN ci_high < allowed_change_pct THEN 'breach'
            WHEN ci_low >= allowed_change_pct THEN 'within' ELSE 'undecided' END
    ),
    CONSTRAINT warranties_inverter_id_fkey FOREIGN KEY (inverter_id)
        REFERENCES pvfleet.inverters (id) ON DELETE CASCADE
);

CREATE VIEW reporting.warranty AS
SELECT n.inverter_key, n.site_key, n.module_brand, n.module_brand_token, n.climate_zone,
    n.site_name, n.inverter_name,
    coalesce(w.verdict, 'undecided') AS verdict,
    CASE
        WHEN w.verdict IS NULL THEN coalesce(r.reason, 'not computed yet; run pvfleet recompute')
        ELSE w.reason
    END AS reason,
    coalesce(w.age_years, CASE WHEN i.last_reading_at IS NOT NULL THEN greatest(
        extract(epoch FROM i.last_reading_at - coalesce(
            timezone('UTC', i.commissioned_on::timestamp), i.first_reading_at
        ))::float8 / 31557600, 0
    ) END) AS age_years,
    w.change_pct, w.ci_low, w.ci_high, w.allowed_change_pct,
    w.change_pct - w.allowed_change_pct AS margin_pct,
    w.step_change_pct, w.projected_change_year_25_pct,
    w.first_year_pct AS warranty_first_year_pct, w.annual_pct AS warranty_annual_pct,
    w.measured_from, w.measured_to, w.breach_since,
    size.kw * w.change_pct / 100 AS change_kw,
    CASE WHEN w.change_pct IS NOT NULL THEN size.kw END AS measured_capacity_kw
FROM pvfleet.named_identities n
JOIN pvfleet.inverters i ON i.id = n.inverter_id
LEFT JOIN pvfleet.warranties w ON w.inverter_id = i.id
LEFT JOIN pvfleet.rates r ON r.inverter_id = i.id AND r.method = 'robust'
LEFT JOIN pvfleet.inverter_results e ON e.inverter_id = i.id
CROSS JOIN LATERAL (SELECT coalesce(i.dc_capacity_kw, e.estimated_capacity_kw)) size (kw);

COMMENT ON VIEW reporting.warranty IS
    'A row per inverter: its change of output, against what its warranty allows';
COMMENT ON COLUMN reporting.warranty.inverter_key IS 'The inverter''s random key, stable for life';
COMMENT ON COLUMN reporting.warranty.site_key IS 'The site''s random key, stable for life';
COMMENT ON COLUMN reporting.warranty.module_brand IS
    'The module brand if disclosed, else its token';
COMMENT ON COLUMN reporting.warranty.module_brand_token IS
    'Stands for the module brand, disclosed or not';
COMMENT ON COLUMN reporting.warranty.climate_zone IS 'Köppen-Geiger zone';
COMMENT ON COLUMN reporting.warranty.site_name IS 'The site''s name if disclosed, else its key';
COMMENT ON COLUMN reporting.warranty.inverter_name IS
    'The inverter''s name if disclosed, else its key';
COMMENT ON COLUMN reporting.warranty.verdict IS
    'breach or within if the whole interval is on one side of the allowed change, else undecided';
COMMENT ON COLUMN reporting.warranty.reason IS
    'Why it is undecided, or what to know before acting on it';
COMMENT ON COLUMN reporting.warranty.age_years IS
    'From commissioning, else the first reading, to the last day that was measured';
COMMENT ON COLUMN reporting.warranty.change_pct IS
    'Change of output over the record, %: gradual loss, initial loss and lasting steps';
COMMENT ON COLUMN reporting.warranty.ci_low IS 'Lower end of the change''s 95 % interval';
COMMENT ON COLUMN reporting.warranty.ci_high IS 'Upper end of the change''s 95 % interval';
COMMENT ON COLUMN reporting.warranty.allowed_change_pct IS
    'The change that the warranty allows at this age, %. A loss is negative';
COMMENT ON COLUMN reporting.warranty.margin_pct IS
    'The change less the allowed change, points. Negative is beyond the warranty';
COMMENT ON COLUMN reporting.warranty.step_change_pct IS 'The change by lasting steps alone, %';
COMMENT ON COLUMN reporting.warranty.projected_change_year_25_pct IS
    'The change at age 25 if the gradual loss goes on at its average rate, %; NULL if older';
COMMENT ON COLUMN reporting.warranty.warranty_first_year_pct IS
    'The loss allowed in year one, %: the sheet''s, else the setting';
COMMENT ON COLUMN reporting.warranty.warranty_annual_pct IS
    'The loss allowed in each later year, %: the sheet''s, else the setting';
COMMENT ON COLUMN reporting.warranty.measured_from IS 'The first local day that was measured';
COMMENT ON COLUMN reporting.warranty.measured_to IS
    'The last local day that was measured. The verdict is as of this day';
COMMENT ON COLUMN reporting.warranty.breach_since IS
    'In a breach, the day since which the fitted change has been beyond the allowance';
COMMENT ON COLUMN reporting.warranty.change_kw IS
    'The change times the capacity. Over the sum of measured_capacity_kw, its sum is the mean change';
COMMENT ON COLUMN reporting.warranty.measured_capacity_kw IS
    'DC capacity before any recorded change, kW; NULL if the change was not measured';
