-- A sheet's column of one of these names may be among the encrypted attributes already. It stays
-- there, and gives a number only when the owner registers the sheet again.
ALTER TABLE pvfleet.inverters
    ADD COLUMN price_per_kwh double precision,
    ADD COLUMN warranty_first_year_pct double precision,
    ADD COLUMN warranty_annual_pct double precision,
    ADD CONSTRAINT inverters_price_per_kwh_check CHECK (price_per_kwh BETWEEN 0.0 AND 100000.0),
    ADD CONSTRAINT inverters_warranty_first_year_pct_check
        CHECK (warranty_first_year_pct BETWEEN 0.0 AND 20.0),
    ADD CONSTRAINT inverters_warranty_annual_pct_check
        CHECK (warranty_annual_pct BETWEEN 0.0 AND 5.0);
