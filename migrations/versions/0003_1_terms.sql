ALTER TABLE pvfleet.inverters ADD COLUMN price_per_kwh double precision;
