CREATE TABLE pvfleet.equipment_changes (
    inverter_id INTEGER NOT NULL,
    day DATE NOT NULL,
    dc_capacity_kw DOUBLE PRECISION,
    ac_capacity_kw DOUBLE PRECISION,
    sealed_reason BYTEA NOT NULL,
    CONSTRAINT equipment_changes_pkey PRIMARY KEY (inverter_id, day),
    CONSTRAINT equipment_changes_dc_capacity_kw_check
        CHECK (dc_capacity_kw BETWEEN 0.01 AND 5000000.0),
    CONSTRAINT equipment_changes_ac_capacity_kw_check
        CHECK (ac_capacity_kw BETWEEN 0.01 AND 5000000.0),
    CONSTRAINT equipment_changes_inverter_id_fkey
        FOREIGN KEY(inverter_id) REFERENCES pvfleet.inverters (id) ON DELETE CASCADE
);

CREATE VIEW reporting.equipment_changes AS
SELECT n.inverter_key, n.site_key, n.module_brand, n.module_brand_token, n.climate_zone,
    c.day AS changed_on, c.dc_capacity_kw AS new_dc_capacity_kw,
    c.ac_capacity_kw AS new_ac_capacity_kw
FROM pvfleet.identities n JOIN pvfleet.equipment_changes c USING (inverter_id);

COMMENT ON VIEW reporting.equipment_changes IS 'A row per inverter and day of recorded work';
COMMENT ON COLUMN reporting.equipment_changes.inverter_key IS
    'The inverter''s random key, stable for life';
COMMENT ON COLUMN reporting.equipment_changes.site_key IS 'The site''s random key, stable for life';
COMMENT ON COLUMN reporting.equipment_changes.module_brand IS
    'The module brand if disclosed, else its token';
COMMENT ON COLUMN reporting.equipment_changes.module_brand_token IS
    'Stands for the module brand, disclosed or not';
COMMENT ON COLUMN reporting.equipment_changes.climate_zone IS 'Köppen-Geiger zone';
COMMENT ON COLUMN reporting.equipment_changes.changed_on IS 'First local day after the work';
COMMENT ON COLUMN reporting.equipment_changes.new_dc_capacity_kw IS
    'The array''s rated power from that day, kW; NULL if it did not change';
COMMENT ON COLUMN reporting.equipment_changes.new_ac_capacity_kw IS
    'The inverter''s rated output from that day, kW; NULL if it did not change';

-- The capacities are those in force today.
CREATE OR REPLACE VIEW reporting.inverters AS
SELECT n.inverter_key, n.site_key, n.module_brand, n.module_brand_token, n.climate_zone,
    coalesce(c.dc_capacity_kw, i.dc_capacity_kw, r.estimated_capacity_kw) AS dc_capacity_kw,
    coalesce(c.dc_capacity_kw, i.dc_capacity_kw) IS NULL AND r.estimated_capacity_kw IS NOT NULL
        AS capacity_estimated,
    coalesce(c.ac_capacity_kw, i.ac_capacity_kw) AS ac_capacity_kw,
    i.tilt, i.azimuth, i.tracking, i.temp_coefficient_pct, i.commissioned_on,
    i.first_reading_at, i.last_reading_at
FROM pvfleet.identities n
JOIN pvfleet.inverters i ON i.id = n.inverter_id
LEFT JOIN pvfleet.inverter_results r USING (inverter_id)
LEFT JOIN (
    SELECT e.inverter_id,
        (array_remove(array_agg(e.dc_capacity_kw ORDER BY e.day DESC), NULL))[1] AS dc_capacity_kw,
        (array_remove(array_agg(e.ac_capacity_kw ORDER BY e.day DESC), NULL))[1] AS ac_capacity_kw
    FROM pvfleet.equipment_changes e
    WHERE e.day <= current_date
    GROUP BY e.inverter_id
) c USING (inverter_id);

COMMENT ON COLUMN reporting.inverters.dc_capacity_kw IS 'The array''s rated power today, kW';
COMMENT ON COLUMN reporting.inverters.ac_capacity_kw IS 'The inverter''s rated output today, kW';
