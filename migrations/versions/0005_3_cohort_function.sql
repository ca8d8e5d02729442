-- A cohort's interval is no sum, so no view can give it for every filter. With this a reader gets
-- the figures of the command `cohorts` for any rows, from array_agg of three of their columns.
CREATE FUNCTION reporting.cohort(
    site_keys text[], rates double precision[], capacities_kw double precision[],
    OUT inverters integer, OUT sites integer, OUT median_pct_per_year double precision,
    OUT mean_pct_per_year double precision, OUT q25 double precision, OUT q75 double precision,
    OUT ci_low double precision, OUT ci_high double precision, OUT comparable boolean,
    OUT left_out_of_mean integer, OUT weighted_pct_per_year double precision
) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT s.*
    FROM (
        SELECT array_agg(site), array_agg(rate), array_agg(capacity_kw)
        FROM (
            SELECT dense_rank() OVER (ORDER BY site_key COLLATE "C")::integer AS site,
                rate, capacity_kw
            FROM unnest(site_keys, rates, capacities_kw) AS member (site_key, rate, capacity_kw)
            WHERE rate IS NOT NULL
        ) rated
    ) members (site_ids, site_rates, site_capacities_kw)
    CROSS JOIN pvfleet.cohort_statistics(site_ids, site_rates, site_capacities_kw) s;
END;

COMMENT ON FUNCTION reporting.cohort IS
    'A cohort''s statistics, as in by_module_brand, from its members'' site keys, rates and capacities';
