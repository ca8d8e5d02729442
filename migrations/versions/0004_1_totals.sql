CREATE TABLE pvfleet.inverter_totals (
    inverter_id INTEGER NOT NULL,
    period TEXT NOT NULL,
    first_day DATE NOT NULL,
    energy_kwh DOUBLE PRECISION NOT NULL,
    CONSTRAINT inverter_totals_pkey PRIMARY KEY (inverter_id, period, first_day),
    CONSTRAINT inverter_totals_period_check
        CHECK (period = 'day' OR period = 'month' AND extract(day FROM first_day) = 1),
    CONSTRAINT inverter_totals_energy_check CHECK (energy_kwh >= 0 AND energy_kwh < 'Infinity'),
    CONSTRAINT inverter_totals_inverter_id_fkey
        FOREIGN KEY(inverter_id) REFERENCES pvfleet.inverters (id) ON DELETE CASCADE
);

ALTER TABLE pvfleet.load_sources
    ADD period TEXT,
    ADD CONSTRAINT load_sources_period_check CHECK (period ~ '^(day|month)$');

CREATE TABLE pvfleet.replaced_totals (
    load_source_id INTEGER NOT NULL,
    period TEXT NOT NULL,
    first_day DATE NOT NULL,
    energy_kwh DOUBLE PRECISION NOT NULL,
    CONSTRAINT replaced_totals_pkey PRIMARY KEY (load_source_id, period, first_day),
    CONSTRAINT replaced_totals_period_check
        CHECK (period = 'day' OR period = 'month' AND extract(day FROM first_day) = 1),
    CONSTRAINT replaced_totals_energy_check CHECK (energy_kwh >= 0 AND energy_kwh < 'Infinity'),
    CONSTRAINT replaced_totals_load_source_id_fkey
        FOREIGN KEY(load_source_id) REFERENCES pvfleet.load_sources (id) ON DELETE CASCADE
);

-- Days and months may cover the same time, so each has a column that is right when summed.
CREATE VIEW reporting.energy_totals AS
SELECT n.inverter_key, n.site_key, n.module_brand, n.module_brand_token, n.climate_zone,
    n.site_name, n.inverter_name, t.period, t.first_day,
    CASE WHEN t.period = 'day' THEN t.energy_kwh END AS daily_kwh,
    CASE WHEN t.period = 'month' THEN t.energy_kwh END AS monthly_kwh
FROM pvfleet.named_identities n
JOIN pvfleet.inverter_totals t USING (inverter_id);

COMMENT ON VIEW reporting.energy_totals IS
    'A row per inverter and day or month whose energy was loaded as one total';
COMMENT ON COLUMN reporting.energy_totals.inverter_key IS
    'The inverter''s random key, stable for life';
COMMENT ON COLUMN reporting.energy_totals.site_key IS 'The site''s random key, stable for life';
COMMENT ON COLUMN reporting.energy_totals.module_brand IS
    'The module brand if disclosed, else its token';
COMMENT ON COLUMN reporting.energy_totals.module_brand_token IS
    'Stands for the module brand, disclosed or not';
COMMENT ON COLUMN reporting.energy_totals.climate_zone IS 'Köppen-Geiger zone';
COMMENT ON COLUMN reporting.energy_totals.site_name IS
    'The site''s name if disclosed, else its key';
COMMENT ON COLUMN reporting.energy_totals.inverter_name IS
    'The inverter''s name if disclosed, else its key';
COMMENT ON COLUMN reporting.energy_totals.period IS 'What the total covers: day or month';
COMMENT ON COLUMN reporting.energy_totals.first_day IS 'The local day, or the month''s first';
COMMENT ON COLUMN reporting.energy_totals.daily_kwh IS
    'The day''s AC energy as loaded, kWh; NULL for a month';
COMMENT ON COLUMN reporting.energy_totals.monthly_kwh IS
    'The month''s AC energy as loaded, kWh; NULL for a day';

COMMENT ON COLUMN reporting.inverters.first_reading_at IS
    'Start of the first interval with power, or that a daily or monthly total covers';
COMMENT ON COLUMN reporting.inverters.last_reading_at IS
    'Start of the last interval with power, or that a daily or monthly total covers';
