CREATE OR REPLACE VIEW reporting.equipment_changes AS
SELECT n.inverter_key, n.site_key, n.module_brand, n.module_brand_token, n.climate_zone,
    c.day AS changed_on, c.dc_capacity_kw AS new_dc_capacity_kw,
    c.ac_capacity_kw AS new_ac_capacity_kw, n.site_name, n.inverter_name
FROM pvfleet.named_identities n JOIN pvfleet.equipment_changes c USING (inverter_id);

COMMENT ON COLUMN reporting.inverters.dc_capacity_kw IS 'The array''s rated power today, kW';
COMMENT ON COLUMN reporting.inverters.ac_capacity_kw IS 'The inverter''s rated output today, kW';

-- A new column without a comment means what its namesake does in `site_monthly`, or else in `daily`.
DO $$
DECLARE
    target record;
BEGIN
    FOR target IN
        WITH columns AS (
            SELECT c.relname, a.attname, col_description(c.oid, a.attnum) AS meaning
            FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
            WHERE c.relnamespace = 'reporting'::regnamespace
        )
        SELECT DISTINCT ON (new.relname, attname) new.relname, attname, old.meaning
        FROM columns new JOIN columns old USING (attname)
        WHERE new.relname IN ('overview', 'inverter_monthly', 'equipment_changes')
            AND new.meaning IS NULL AND old.relname IN ('site_monthly', 'daily')
        ORDER BY new.relname, attname, old.relname DESC
    LOOP
        EXECUTE format('COMMENT ON COLUMN reporting.%I.%I IS %L',
            target.relname, target.attname, target.meaning);
    END LOOP;
END
$$;
